"""The second design stage: performance-guaranteed control (PGC).

Theorem 1 of Shell, Moalemi, Kerkez and Scruggs: any feasible law x -> Z has the stationary cost
J = J_bar + E phi(x, Z). Since phi(x, Z_bar) = 0, a law that minimises phi has J <= J_bar.
"""

from functools import cached_property

import numpy as np

from controller.solvers.program import QuadraticProgram
from controller.theory.plant import Array, Plant, checked_array
from controller.theory.static import stationary


class Guarantee:
    """The terms of Theorem 1 about the static gain diag(z_bar). D_u must be diagonal."""

    def __init__(self, plant: Plant, z_bar: Array, y_star: Array) -> None:
        inputs = len(plant.D_u)
        self._lower = checked_array("lower", np.zeros(inputs), inputs)
        self._upper = checked_array("max_gain", plant.max_gain, inputs)
        self.z_bar = checked_array("z_bar", z_bar, inputs)
        if (self.z_bar < 0).any() or (self.z_bar > self._upper * (1 + 1e-12)).any():
            raise ValueError("z_bar must lie between 0 and the plant's max_gain")

        loop = stationary(plant, np.diag(self.z_bar), y_star)
        self.mu_x, self.J_bar = loop.mu_x, loop.J_bar
        self.P, self.L, self.F, self.G = loop.P, loop.L, loop.F, loop.G
        R = plant.B_u.T @ self.P @ plant.B_u
        W = plant.D_w @ plant.S_w @ plant.D_w.T
        self.R: Array = 0.5 * (R + R.T)
        self.W: Array = 0.5 * (W + W.T)

        # q = C_v x + D_w mu_w and r = F (x - mu_x) + B_u' L are both affine in x.
        self._C_v = plant.C_v
        self._q_offset = plant.D_w @ plant.mu_w
        self._r_offset = plant.B_u.T @ self.L - self.F @ self.mu_x
        self._twice_R = 2.0 * self.R
        self._twice_F = 2.0 * self.F
        self._twice_r_offset = 2.0 * self._r_offset
        self._twice_G_diagonal = 2.0 * np.diag(self.G)
        self._RW = self.R * self.W
        self._half_z_bar = 0.5 * self.z_bar

        # With the gates shut, phi is one quadratic in x, and the input is z_bar q short.
        pull, pull_offset = self.z_bar[:, None] * self._C_v, self.z_bar * self._q_offset
        slope, offset = self.R @ pull + self._twice_F, self.R @ pull_offset + self._twice_r_offset
        traces = self.z_bar @ (self._RW @ self.z_bar + self._twice_G_diagonal)
        self._shut_square, self._shut_slope = pull.T @ slope, offset @ pull + pull_offset @ slope
        self._shut_offset = float(pull_offset @ offset + traces)

    def q(self, x: Array) -> Array:
        """The expected v with no input: the expected input is -Z q."""
        q: Array = self._C_v.dot(x) + self._q_offset
        return q

    def phi(self, x: Array, Z: Array) -> float:
        """The expected cost of using the matrix Z for one step in place of the static gain."""
        if np.shape(Z) != self.R.shape:
            raise ValueError(f"Z must have shape {self.R.shape}, not {np.shape(Z)}")
        change = Z - np.diag(self.z_bar)
        push = change @ self.q(x)
        r = self.F @ x + self._r_offset
        traces = np.vdot(self.R @ change @ self.W - 2.0 * self.G, change)
        return float(push @ self.R @ push - 2.0 * r @ push + traces)

    def phi_of_inputs(self, x: Array, pushes: Array) -> float:
        return self.at(x).of_inputs(pushes)

    def program(self, x: Array) -> QuadraticProgram:
        """The box-constrained program in z whose objective is phi(x, diag(z))."""
        return self.at(x).program()

    def at(self, x: Array) -> "StepCost":
        return StepCost(self, x)

    def cost_to_go(self, x: Array) -> float:
        """The static law's excess cost from x onward, counted from its mean. PGC descends it."""
        m = x - self.mu_x
        return float(m @ self.P @ m + 2.0 * self.L @ m)


class StepCost:
    """phi at one state. What depends on the state is worked out once, and only if it is needed."""

    def __init__(self, guarantee: Guarantee, x: Array) -> None:
        self._terms, self._x = guarantee, x

    @cached_property
    def q(self) -> Array:
        return self._terms.q(self._x)

    @cached_property
    def _twice_r(self) -> Array:
        twice_r: Array = self._terms._twice_F.dot(self._x) + self._terms._twice_r_offset
        return twice_r

    def of_inputs(self, pushes: Array) -> float:
        """phi for the diagonal gain whose expected input is -pushes, as near as the sector allows.

        The trace terms take that gain, held to its box. The rest is exact for any input.
        """
        terms, q = self._terms, self.q
        push = pushes - terms.z_bar * q
        change = np.minimum(np.abs(pushes) / (np.abs(q) + 1e-300), terms._upper) - terms.z_bar
        direct = push.dot(terms.R.dot(push) - self._twice_r)
        return float(direct + change.dot(terms._RW.dot(change) - terms._twice_G_diagonal))

    def of_no_input(self) -> float:
        """`of_inputs` for shut gates, which is how they stand in most cycles."""
        terms, x = self._terms, self._x
        return float(x.dot(terms._shut_square.dot(x) + terms._shut_slope)) + terms._shut_offset

    def program(self) -> QuadraticProgram:
        # With d = z - z_bar, phi = 1/2 d'Hd - descent'd.
        terms, q = self._terms, self.q
        H = (q[:, None] * q + terms.W) * terms._twice_R
        descent = q * self._twice_r + terms._twice_G_diagonal
        f = -descent - H.dot(terms.z_bar)
        constant = float(terms._half_z_bar.dot(descent - f))
        return QuadraticProgram(H, f, terms._lower, terms._upper, None, None, None, constant)
