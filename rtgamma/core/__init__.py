"""What every layer shares: errors, events, settings, panels, results and the rig."""
