"""The ways of forecasting, and the contract that they share."""
