//! The moments of a payoff's underlyings at maturity, on a tape that also gives their gradients.

use super::laws::{Gaussian, Laws};
use super::tape::{Evaluation, Number, Recorder, Slot, Tape};
use crate::expression::{Affine, Expression};
use crate::methods::simulation::dynamics::{Dynamics, Motion};
use crate::methods::simulation::{Column, LANES};
use crate::vector::{dot, length};

/// The laws of the underlyings, as functions of those of the prices.
pub(super) struct Moments {
    pub(super) tape: Tape,
    pub(super) logs: Vec<Slot>,
    /// The law of each log price's change until maturity.
    changes: Vec<Gaussian<Slot>>,
    /// Half way to maturity.
    midway: Slot,
    pub(super) underlyings: Vec<Underlying>,
    /// The mean intensity at that time, if it is a formula of the prices.
    pub(super) intensity: Option<Slot>,
}

pub(super) struct Underlying {
    pub(super) law: Gaussian<Slot>,
    pub(super) is_lognormal: bool,
}

impl Moments {
    pub(super) fn new(
        dynamics: &Dynamics,
        expression: &mut Expression,
        underlyings: &[Affine],
    ) -> Self {
        let recorder = Recorder::default();
        let logs: Vec<_> = dynamics.varies.iter().map(|_| recorder.input(true)).collect();
        let change = |&varies: &bool| {
            Gaussian { mean: (), market: (), own: () }.map(|()| recorder.input(varies))
        };
        let changes: Vec<_> = dynamics.varies.iter().map(change).collect();
        let prices_after = |share: f64| -> Vec<_> {
            let law = |(&log, change): (&_, &Gaussian<_>)| {
                let Gaussian { mean, market, own }: Gaussian<Number> = *change;
                Gaussian {
                    mean: mean * share + log,
                    market: market * share.sqrt(),
                    own: own * share,
                }
            };
            logs.iter().zip(&changes).map(law).collect()
        };
        let midway = recorder.input(false);
        let laws = Laws::new(&recorder, expression, underlyings, &prices_after(1.0), midway);
        let underlying = |&root: &Affine| {
            let law = laws.of(root);
            let is_lognormal = law.is_positive;
            Underlying { law: law.gaussian(is_lognormal).map(|own| own.slot), is_lognormal }
        };
        let underlyings = underlyings.iter().map(underlying).collect();
        let formula = dynamics.model.default.as_ref().and_then(|own| own.intensity.formula());
        let intensity = formula.map(|formula| {
            let root = expression.read(formula);
            let laws = Laws::new(&recorder, expression, &[root], &prices_after(0.5), midway);
            laws.of(root).gaussian(false).mean.slot
        });
        Self {
            logs: logs.iter().map(|own| own.slot).collect(),
            changes: changes.iter().map(|own| own.map(|own| own.slot)).collect(),
            midway: midway.slot,
            underlyings,
            intensity,
            tape: recorder.finish(),
        }
    }

    pub(super) fn scalars(&self, to_maturity: &[Motion<f64>], midway: f64) -> Vec<f64> {
        let inputs = self.changes.iter().zip(to_maturity).flat_map(|(slots, own)| {
            [(slots.mean, own.drift), (slots.market, own.market), (slots.own, own.own.powi(2))]
        });
        self.tape.scalars(inputs.chain([(self.midway, midway)]))
    }

    /// `to_maturity` is asked only for the assets whose coefficients read a price.
    pub(super) fn evaluate(
        &self,
        evaluation: &mut Evaluation,
        scalars: &[f64],
        logs: &[Column],
        to_maturity: impl Fn(usize) -> Motion<Column>,
    ) {
        for (i, slots) in self.changes.iter().enumerate() {
            evaluation.set(self.logs[i], &logs[i]);
            if matches!(slots.mean, Slot::Column(_)) {
                let Motion { drift, market, own } = to_maturity(i);
                evaluation.set(slots.mean, &drift);
                evaluation.set(slots.market, &market);
                evaluation.set(slots.own, &own.map(|own| own * own));
            }
        }
        evaluation.evaluate(scalars);
    }

    /// Today's law of each underlying, and the correlation of their own noises.
    pub(super) fn today(&self, dynamics: &Dynamics) -> (Vec<Gaussian<f64>>, f64) {
        let scalars = self.scalars(&dynamics.to_maturity, 0.5 * dynamics.claim.maturity);
        let logs: Vec<Column> = dynamics.logs.iter().map(|&log| [log; LANES]).collect();
        let mut evaluation = self.tape.evaluation();
        self.evaluate(&mut evaluation, &scalars, &logs, |i| {
            dynamics.to_maturity[i].on_every_path()
        });
        let (mut laws, mut loadings) = (Vec::new(), Vec::new());
        for Underlying { law, .. } in &self.underlyings {
            laws.push(law.map(|slot| evaluation.value(&scalars, slot)[0]));
            evaluation.differentiate(&scalars, &[(law.mean, [1.0; LANES])]);
            let on_own_noises = self.logs.iter().zip(&dynamics.to_maturity);
            let loading =
                |(&log, motion): (&Slot, &Motion<f64>)| evaluation.derivative(log)[0] * motion.own;
            loadings.push(on_own_noises.map(loading).collect::<Vec<f64>>());
        }
        let correlation = match &loadings[..] {
            [first, second] => dot(first, second) / (length(first) * length(second)),
            _ => 0.0,
        };
        (laws, if correlation.abs() <= 1.0 { correlation } else { 0.0 })
    }
}
