"""How much room an uncertain forecast is worth making."""
