"""How observations get in and are kept. Nothing here knows which statistic is asked for."""
