"""A model that moves the toll until the express lane carries a target flow."""

import analysis
import scenarios
import simulation


class Managed(simulation.CreditModel):
    """Every 60 cycles, raises the toll by 1.5 cents for each vehicle over the target."""

    target = 250

    def step(self):
        super().step()
        if self.day == self.setting.days and self.cycle % 60 == 0:
            excess = self.driven.flow[:, 0].mean() - self.target
            if abs(excess) > 10:
                self.set_policy(toll=max(0, self.toll + 0.015 * excess))


def main():
    scenario = scenarios.load("tiny").with_policy(toll=1)
    run = simulation.simulate(scenario, model_type=Managed, model_reporters={"toll": "toll"})
    days = run.model.datacollector.get_model_vars_dataframe()
    print(days.groupby("toll").express_flow.last())
    print(analysis.validate(run).verdict)  # against the equilibrium of the last toll
    return run


if __name__ == "__main__":
    main()
