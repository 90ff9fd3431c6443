"""How our objects are pickled. It knows classes of every layer, so it sits above them all."""
