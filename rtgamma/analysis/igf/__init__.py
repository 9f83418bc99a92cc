"""The individual gamma frequency (IGF): our estimate and the published one."""
