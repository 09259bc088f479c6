"""A config, resolved into jobs. A new stage gets a cost, a product and a rule here."""
