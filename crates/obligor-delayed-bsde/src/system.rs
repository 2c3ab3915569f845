//! The general forward-backward system, with a user's own coefficients.

use std::cell::RefCell;
use std::sync::Arc;

use bon::bon;
use ndarray::{Array2, s};
use obligor_core::internal::Closure;
use obligor_core::{Error, Estimate, Result, Solution, check};

use crate::coefficient::Functional;
use crate::method::Scheme;
use crate::regression::{
    self, Batch, Breaks, Draws, Equation, Fitting, Instant, Job, MOST_STOPS, Paths, Purpose,
    Schedule, StepOrder, Times, Unknowns,
};
use crate::{Delay, Path, Segment, Settings, Start};

/// The default tolerance, as a share of the size of Y.
const TOLERANCE: f64 = 5e-3;

/// A segment is seen only at the nodes, so its window needs so many steps.
const STEPS_IN_SEGMENT: f64 = 8.0;

type SegmentGenerator = Closure<dyn Fn(&Point, &Segment) -> f64 + Send + Sync>;

/// The generator's arguments.
#[derive(Debug, Clone, Copy)]
pub struct Point<'a> {
    path: Path<'a>,
    y: f64,
    z: f64,
    delayed: f64,
}

impl<'a> Point<'a> {
    /// The forward path so far, with the time.
    pub fn path(&self) -> &Path<'a> {
        &self.path
    }

    /// Y now.
    pub fn y(&self) -> f64 {
        self.y
    }

    /// Z now.
    pub fn z(&self) -> f64 {
        self.z
    }

    /// Y's past along this path, weighed by the system's [`Delay`].
    pub fn delayed(&self) -> f64 {
        self.delayed
    }
}

/// The paper's (17), in one dimension:
///
/// ```text
/// X(t) = x + ∫₀ᵗ b(X) ds + ∫₀ᵗ σ(X) dW      Y(t) = h(X) + ∫ₜᵀ f(X, Y, Z, Ȳ) ds − ∫ₜᵀ Z dW
/// ```
///
/// b, σ, h and f may all read X's path. X takes Euler steps, so a logarithm is best simulated as such.
///
/// Conditional expectations are regressed on X, its average and extremes, σ, h of the path stopped
/// now, and Y's recent past. If the future depends on anything else in the path, add it with
/// [`Self::with_regressor`]: the error estimate cannot see a missing one.
///
/// ```
/// use obligor_delayed_bsde::{Delay, Settings, System};
///
/// // With f = Y(t − 1) and Y = 2 before time 0, Y(0) = E X(1)² + 2.
/// let system = System::builder()
///     .horizon(1.0)
///     .start(0.0)
///     .drift(|_| 0.0)
///     .volatility(|_| 1.0)
///     .terminal(|path| path.value().powi(2))
///     .generator(|point| point.delayed())
///     .delay(Delay::lag(1.0)?.with_past_value(2.0))
///     .build()?;
/// let solution = system.solve(&Settings::default().with_tolerance(0.03))?;
/// assert!((solution.value() - 3.0).abs() <= solution.error_estimate());
/// assert!(solution.picard().converged() && !solution.picard().condition_holds());
/// # Ok::<(), obligor_delayed_bsde::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct System {
    horizon: f64,
    start: f64,
    drift: Functional,
    volatility: Functional,
    terminal: Functional,
    generator: Closure<dyn Fn(&Point) -> f64 + Send + Sync>,
    segment_generator: Option<SegmentGenerator>,
    delay: Delay,
    regressors: Vec<Functional>,
}

#[bon]
impl System {
    /// A system.
    ///
    /// # Errors
    /// If a number is not finite, or the horizon is not above 0 and at most 200.
    #[builder]
    pub fn new(
        /// T.
        horizon: f64,
        /// X(0).
        start: f64,
        /// b.
        drift: impl Fn(&Path) -> f64 + Send + Sync + 'static,
        /// σ.
        volatility: impl Fn(&Path) -> f64 + Send + Sync + 'static,
        /// h.
        terminal: impl Fn(&Path) -> f64 + Send + Sync + 'static,
        /// f.
        generator: impl Fn(&Point) -> f64 + Send + Sync + 'static,
        /// What makes Ȳ of Y's past; none by default.
        #[builder(default)]
        delay: Delay,
    ) -> Result<Self> {
        delay.check_until(check::maturity("horizon", horizon)?)?;
        Ok(Self {
            horizon,
            start: check::finite("start", start)?,
            drift: Closure(Arc::new(drift)),
            volatility: Closure(Arc::new(volatility)),
            terminal: Closure(Arc::new(terminal)),
            generator: Closure(Arc::new(generator)),
            segment_generator: None,
            delay,
            regressors: Vec::new(),
        })
    }
}

impl System {
    /// Adds something about the path on which the future depends.
    #[must_use]
    pub fn with_regressor(
        mut self,
        regressor: impl Fn(&Path) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.regressors.push(Closure(Arc::new(regressor)));
        self
    }

    /// Adds to the generator a term that may read all of Y's past within the delay's window.
    ///
    /// The steps are then taken to be of order ½, as they are for the segment's extremes.
    #[must_use]
    pub fn with_segment_generator(
        self,
        generator: impl Fn(&Point, &Segment) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { segment_generator: Some(Closure(Arc::new(generator))), ..self }
    }

    /// Y(0), by regression. The default tolerance is 0.5% of the size of h and of f's integral.
    ///
    /// An iteration that does not settle gives a warning, and a solution that has not converged.
    ///
    /// # Errors
    /// If a closure gives a number that is not finite, the settings name a method other than
    /// regression, a segment's window is under a 64th of the horizon, or the progress callback cancels.
    pub fn solve(&self, settings: &Settings) -> Result<Solution<Start>> {
        if let Scheme::Reduction | Scheme::FiniteDifferences = settings.method().scheme {
            return Err(Error::input("method", "a method of the pricing model", "regression"));
        }
        let fewest_steps = self.fewest_steps()?;
        let tolerance = settings.tolerance_or(TOLERANCE * self.size()?)?;
        let job = Job {
            horizon: self.horizon,
            delay: &self.delay,
            schedule: self.schedule(),
            exposure_times: &[],
            quantile_level: 0.5,
            tolerance,
            lipschitz_constant: 0.5 * fewest_steps / self.horizon,
            order: if self.segment_generator.is_some() {
                StepOrder::Half
            } else {
                StepOrder::First
            },
            fitting: Fitting::default(),
            rare_payoff: 0.0,
            sampled: None,
            nanoseconds_per_step: 0.0,
            settings,
        };
        let outcome = regression::solve(&job, |times, _| {
            Ok(DiscreteSystem { system: self, times: times.clone() })
        })?;
        let volatility = (self.volatility)(&Path::flat(0.0, &self.start));
        let z = Estimate::new(
            volatility * outcome.slope.value(),
            volatility.abs() * outcome.slope.error(),
        );
        Solution::new(
            outcome.value,
            tolerance,
            outcome.diagnostics.with_stop_reason(outcome.stop_reason),
            Start { z, picard: outcome.picard },
        )
    }

    fn fewest_steps(&self) -> Result<f64> {
        if self.segment_generator.is_none() {
            return Ok(0.0);
        }
        let (window, expected) =
            (self.delay.window, "a 64th of the horizon or more, for a segment");
        check::such_that("delay.window", window, 64.0 * window >= self.horizon, expected)?;
        Ok(STEPS_IN_SEGMENT * self.horizon / window)
    }

    fn schedule(&self) -> Schedule {
        Schedule::new(self.horizon, &self.delay, &Breaks::default(), MOST_STOPS)
    }

    /// The root mean square of h plus that of f T at Y = 0, over a few paths.
    fn size(&self) -> Result<f64> {
        let (count, times) = (512, self.schedule().times(8));
        let equation = DiscreteSystem { system: self, times: times.clone() };
        let batch = equation.batch(Draws::new(&times, count, true, [0, 0]), Purpose::Evaluation)?;
        let delayed = self.delay.past.as_ref().map_or(0.0, |past| past.weighted(0.0, 1.0));
        let source = |p: usize| {
            self.horizon
                * equation.driver(
                    &batch,
                    Instant::after(times.steps() / 2),
                    p,
                    Unknowns { delayed, ..Unknowns::default() },
                )
        };
        let squares: f64 = (0..count).map(|p| batch.terminal[p].powi(2) + source(p).powi(2)).sum();
        Ok(Some((squares / count as f64).sqrt()).filter(|size| size.is_normal()).unwrap_or(1.0))
    }
}

/// A system on one time grid.
struct DiscreteSystem<'a> {
    system: &'a System,
    times: Times,
}

impl Equation for DiscreteSystem<'_> {
    const DRIVER: &'static str = "generator";
    /// The latest values of Y, if a segment is read.
    type Tables = RefCell<Array2<f64>>;

    fn needs_summaries(&self) -> bool {
        true
    }

    fn batch(&self, draws: Draws, _: Purpose) -> Result<Batch<Self::Tables>> {
        let System { horizon, start, drift, volatility, terminal, regressors, .. } = self.system;
        let paths = Paths::simulate(
            &self.times,
            draws,
            |_| *start,
            false,
            |_, path| {
                Ok([
                    check::finite("drift", drift(path))?,
                    check::finite("volatility", volatility(path))?,
                ])
            },
        )?;
        let stopped = paths
            .tabulate("terminal", |path| terminal(&path.extended_flat(path.value(), *horizon)))?;
        let mut coordinates: Vec<Array2<f64>> = vec![
            paths.tabulate("start", Path::average)?,
            paths.tabulate("start", Path::minimum)?,
            paths.tabulate("start", Path::maximum)?,
            paths.volatilities.clone(),
        ];
        for regressor in regressors {
            coordinates.push(paths.tabulate("regressor", &*regressor.0)?);
        }
        let shape = if self.system.segment_generator.is_some() { stopped.dim() } else { (0, 0) };
        let values = RefCell::new(Array2::zeros(shape));
        let mut batch =
            Batch::without_control(paths, stopped.row(self.times.steps()).to_vec(), values);
        coordinates.push(stopped);
        batch.coordinates = coordinates;
        Ok(batch)
    }

    fn show_past(&self, batch: &Batch<Self::Tables>, k: usize, values: &Array2<f64>) {
        if self.system.segment_generator.is_some() {
            let nodes = self.times.nodes();
            let first = nodes.partition_point(|&own| own < nodes[k] - self.system.delay.window);
            let rows = s![first.saturating_sub(2)..k, ..];
            batch.tables.borrow_mut().slice_mut(rows).assign(&values.slice(rows));
        }
    }

    fn driver(&self, batch: &Batch<Self::Tables>, instant: Instant, p: usize, at: Unknowns) -> f64 {
        let (System { generator, segment_generator, delay, .. }, k) = (self.system, instant.node);
        let z = at.slope * batch.paths.volatilities[[k, p]];
        let point = Point { path: batch.paths.path(k, p), y: at.value, z, delayed: at.delayed };
        let Some(of_segment) = segment_generator else { return generator(&point) };
        let values = batch.tables.borrow();
        let segment = Segment {
            times: &self.times.nodes()[..=k],
            earlier: values.slice(s![..k, p]),
            present: at.value,
            window: delay.window,
            past: delay.past.as_ref().map(|past| past.weighted(0.0, 1.0)),
            offset: self.times.offset(instant),
        };
        generator(&point) + of_segment(&point, &segment)
    }
}
