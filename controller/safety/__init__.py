"""From flows to settings: each rule states a bound, and one resolver decides by their ranks."""
