"""Plans without isolated short sections."""
