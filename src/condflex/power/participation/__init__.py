"""The paper's response law: units follow fixed shares of an imbalance until they saturate."""
