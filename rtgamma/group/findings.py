"""The name under which `study` imports `GroupSummary`."""

from rtgamma.group.summary import GroupSummary

Findings = GroupSummary
