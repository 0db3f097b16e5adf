"""From atlite cutouts to hourly capacity factors."""
