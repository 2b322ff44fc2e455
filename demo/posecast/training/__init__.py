"""Training and evaluation. Forecasting never imports this."""
