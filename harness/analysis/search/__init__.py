"""The search for slow attacks. It knows graphs and numbers; `worst` replays what it finds."""
