"""scanCP: rolling networks absorb the trend, and what they cannot fit is tested as a step."""
