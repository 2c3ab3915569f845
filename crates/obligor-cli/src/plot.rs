//! Panels of lines and surfaces as SVG. Only this module knows the plotting library.

use kuva::prelude::{
    ColorMap, Figure, Layout, LegendPosition, LinePlot, LineStyle, Plot, Surface3DPlot, SvgBackend,
    TickFormat,
};

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [&str; 7] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const STYLES: [LineStyle; 4] =
    [LineStyle::Solid, LineStyle::Dashed, LineStyle::DashDot, LineStyle::Dotted];

/// One pair of axes and what is drawn on them.
#[derive(Debug, Clone)]
pub struct Panel {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub content: Content,
}

#[derive(Debug, Clone)]
pub enum Content {
    Lines {
        lines: Vec<Line>,
        logarithmic: bool,
    },
    /// `heights[i][j]` stands over `xs[i]` and `ys[j]`.
    Surface {
        z_label: String,
        xs: Vec<f64>,
        ys: Vec<f64>,
        heights: Vec<Vec<f64>>,
    },
}

#[derive(Debug, Clone)]
pub struct Line {
    pub name: String,
    pub points: Vec<(f64, f64)>,
    /// The half-width of a band at each point; empty if it has none.
    errors: Vec<f64>,
}

impl Line {
    pub fn new(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self { name: name.into(), points: points.into_iter().collect(), errors: Vec::new() }
    }

    /// With a band of these `errors` on either side.
    pub fn with_errors(self, errors: Vec<f64>) -> Self {
        Self { errors, ..self }
    }

    /// The upper edge of the band for a `sign` of 1, and the lower for -1.
    fn edge(&self, sign: f64) -> impl Iterator<Item = f64> + '_ {
        self.ys().zip(&self.errors).map(move |(y, error)| y + sign * error)
    }

    pub fn ys(&self) -> impl Iterator<Item = f64> + '_ {
        self.points.iter().map(|point| point.1)
    }

    /// The height of the point nearest to `x`.
    pub fn at(&self, x: f64) -> f64 {
        let nearest = self.points.iter().min_by(|a, b| (a.0 - x).abs().total_cmp(&(b.0 - x).abs()));
        nearest.map_or(f64::NAN, |point| point.1)
    }

    /// Whether no point is more than `slack` above the one before.
    pub fn falls(&self, slack: f64) -> bool {
        self.ys().is_sorted_by(|before, after| *after <= before + slack)
    }

    /// The most by which this line is above another with the same abscissae.
    pub fn largest_excess(&self, other: &Self) -> f64 {
        self.ys().zip(other.ys()).map(|(own, other)| own - other).fold(f64::NEG_INFINITY, f64::max)
    }
}

impl Panel {
    pub fn lines(title: impl Into<String>, labels: [&str; 2], lines: Vec<Line>) -> Self {
        Self::new(title, labels, Content::Lines { lines, logarithmic: false })
    }

    /// Lines on two logarithmic axes.
    pub fn log_lines(title: impl Into<String>, labels: [&str; 2], lines: Vec<Line>) -> Self {
        Self::new(title, labels, Content::Lines { lines, logarithmic: true })
    }

    pub fn surface(
        title: impl Into<String>,
        [x, y, z]: [&str; 3],
        [xs, ys]: [&[f64]; 2],
        heights: Vec<Vec<f64>>,
    ) -> Self {
        Self::new(
            title,
            [x, y],
            Content::Surface { z_label: z.into(), xs: xs.into(), ys: ys.into(), heights },
        )
    }

    fn new(title: impl Into<String>, [x, y]: [&str; 2], content: Content) -> Self {
        Self { title: title.into(), x_label: x.into(), y_label: y.into(), content }
    }

    fn plots(&self) -> Vec<Plot> {
        match &self.content {
            Content::Lines { lines, .. } => {
                let draw = |(i, line): (usize, &Line)| {
                    let plot = LinePlot::new()
                        .with_data(line.points.iter().copied())
                        .with_color(COLOURS[i % COLOURS.len()])
                        .with_line_style(STYLES[i % STYLES.len()].clone())
                        .with_stroke_width(2.0);
                    let plot = match line.errors.is_empty() {
                        true => plot,
                        false => plot.with_band(line.edge(-1.0), line.edge(1.0)),
                    };
                    Plot::Line(if lines.len() > 1 { plot.with_legend(&line.name) } else { plot })
                };
                lines.iter().enumerate().map(draw).collect()
            }
            Content::Surface { z_label, xs, ys, heights } => {
                let by_y = (0..ys.len()).map(|j| heights.iter().map(|row| row[j]).collect());
                let surface = Surface3DPlot::new(by_y.collect())
                    .with_x_coords(xs.clone())
                    .with_y_coords(ys.clone())
                    .with_z_colormap(ColorMap::Viridis)
                    .with_wireframe_width(0.25)
                    .with_grid_lines(4)
                    .with_x_label(&self.x_label)
                    .with_y_label(&self.y_label)
                    .with_z_label(z_label);
                vec![Plot::Surface3D(surface)]
            }
        }
    }

    fn layout(&self, plots: &[Plot]) -> Layout {
        let layout = Layout::auto_from_plots(plots).with_title(&self.title).with_title_size(15);
        let Content::Lines { logarithmic, .. } = self.content else { return layout };
        let layout = layout
            .with_x_label(&self.x_label)
            .with_y_label(&self.y_label)
            .with_legend_position(LegendPosition::OutsideRightTop);
        if logarithmic {
            layout
                .with_log_scale()
                .with_x_tick_format(TickFormat::Sci)
                .with_y_tick_format(TickFormat::Sci)
        } else {
            layout
        }
    }
}

/// A user's `text` as a label: dollar signs do not start a formula, and XML has no control characters.
pub fn literal(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
        .replace('$', "\\$")
}

/// The panels in rows of two.
pub fn svg(panels: &[Panel]) -> String {
    let plots: Vec<Vec<Plot>> = panels.iter().map(Panel::plots).collect();
    let layouts = panels.iter().zip(&plots).map(|(panel, plots)| panel.layout(plots)).collect();
    let figure = Figure::new(panels.len().div_ceil(2), panels.len().min(2))
        .with_plots(plots)
        .with_layouts(layouts)
        .with_cell_size(620.0, 460.0);
    SvgBackend.render_scene(&figure.render())
}
