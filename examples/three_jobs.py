"""The three main jobs from Python: diagrams against mu0 and E, a phase portrait, and a ring's fit.

It needs matplotlib, and writes its figures into the working folder.
"""

import matplotlib.pyplot as plt

import foldline

decision = foldline.System.open("four_population_b")
stimulus = foldline.diagram(decision, par=("mu0", -300, 300))
coherence = foldline.diagram(decision, par="E", y="nu1 - nu2", set={"mu0": 30})
for point in stimulus.special_points:
    print(f"{point.label:4} {point.kind:13} mu0 = {point.par:.4f} Hz")

# One column of a journal, drawn by foldline itself.
stimulus.save("stimulus.pdf", size=(85, 70), title="", subtitle="", xlabel=r"stimulus \mu_0 (Hz)")

portrait = foldline.portrait("two_population", basins=True)
print(portrait.equilibria.stable.sum(), "of", len(portrait.equilibria), "equilibria are stable")

fit = foldline.bump_fit("ring_rate", target={"g0": 2, "g1": 44, "g_sigma": 0.6, "g_r": 3})
print("fitted:", dict(fit.fitted), f"rmse {fit.rmse:.2f} Hz")
fit.save_system("fitted.ron")

# The same results as panels of a figure of one's own.
figure, panels = plt.subplots(2, 2, figsize=(10, 10), layout="constrained")
for result, axes in zip([stimulus, coherence, portrait, fit], panels.flat, strict=True):
    result.plot(ax=axes, font_size=9)
figure.savefig("three_jobs.png", dpi=110)
