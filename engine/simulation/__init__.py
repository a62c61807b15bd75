"""Made-up campaigns with a known truth. Shares no range or phase code with the focuser."""
