"""The field's other ways to meet the power limit: `beam`, and three that are long-term."""
