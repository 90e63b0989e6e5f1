"""The simulated furnace and a wire emulator for each device."""
