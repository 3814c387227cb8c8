"""Third step: put the numbers on intervals of UTC, as means in kW, W/m² and °C."""
