"""What a survey can measure, worked out before it is flown. Equation numbers are those of the PHARUS report."""
