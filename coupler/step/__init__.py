"""One step of the coupled model, and what it needs: the plan, the exchange, the budget and the means."""
