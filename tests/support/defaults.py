"""Turns the tail and the checks off and on. As a script, it is resopt with both turned off."""

from resopt.config.models import Config, Economics, SimulatorSettings

USERS_DEFAULTS = Economics().tail_years, SimulatorSettings().checks
FORECAST_ALONE = 0, False


def set_defaults(tail_years, checks):
    if (tail_years, checks) == (Economics().tail_years, SimulatorSettings().checks):
        return
    Economics.model_fields["tail_years"].default = tail_years
    SimulatorSettings.model_fields["checks"].default = checks
    for name, section in (("economics", Economics), ("simulator", SimulatorSettings)):
        section.model_rebuild(force=True)
        Config.model_fields[name].default = section()
    Config.model_rebuild(force=True)


if __name__ == "__main__":
    from resopt.cli.main import main

    set_defaults(*FORECAST_ALONE)
    main()
