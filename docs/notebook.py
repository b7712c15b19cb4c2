# %% [markdown]
# # From a rig to a bifurcation diagram
#
# Run this file with Python, or open it as a notebook in VS Code, Spyder or Jupyter with Jupytext.
# The rig is a cylinder of glycerol and water, whose two disks turn against each other.

# %%
import matplotlib.pyplot as plt

import vkflow

rig = vkflow.Case(
    flow={"top": -1},
    rig={"radius": "50 mm", "height": "100 mm", "viscosity": "45 cSt"},
    corner={"gap": "0.1 mm"},
    stability={"tolerance": 1e-3},
)

# %% [markdown]
# ## The threshold
#
# The case gives no speed, so vkflow finds the one at which the flow loses stability.

# %%
onset = vkflow.threshold(rig)
print(onset)

# %% [markdown]
# ## A table
#
# A shorter cylinder gives way sooner, and to two cells.

# %%
table = vkflow.scan("threshold", rig, {"rig.height": ["50 mm", "75 mm", "100 mm"]})
print(table)

# %% [markdown]
# ## The bifurcation diagram
#
# This follows the basic flow through the threshold, and then the pattern that is born there.

# %%
diagram = vkflow.diagram(rig.replace(Re=345, sweep={"to": 355, "points": 3}))
print(diagram)

# %% [markdown]
# ## A figure

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
diagram.plot("diagram", left)
onset.plot("cross-section", right)
figure.savefig("rig.png", dpi=150)
