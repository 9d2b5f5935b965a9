"""The safety rules. Each states bounds, and `controller.safety.ranks` gives it its rank."""
