//! Drawing marks on axes, as SVG.

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use super::axis::{Axis, Scale};
use crate::report::quantities::{Point, extent};

/// Plotters rounds to whole pixels, so it draws this many times too large to get smooth lines.
const FINE: u32 = 4;
const WIDTH: u32 = 480;
const HEIGHT: u32 = 260;
/// More dots than this in one panel would hide what they lie on.
const MAX_DOTS: usize = 700;

pub(super) const BLUE: RGBColor = RGBColor(0x1f, 0x63, 0xb5);
pub(super) const ORANGE: RGBColor = RGBColor(0xe6, 0x7e, 0x00);
pub(super) const GREEN: RGBColor = RGBColor(0x00, 0x92, 0x6b);
pub(super) const RED: RGBColor = RGBColor(0xc4, 0x2b, 0x3a);
pub(super) const GREY: RGBColor = RGBColor(0x80, 0x86, 0x8e);
pub(super) const PALE: RGBColor = RGBColor(0xd8, 0xdb, 0xe0);

/// Something to draw. Points come in order of x, and one that is not finite leaves a gap.
pub(super) enum Mark {
    Line(Vec<Point>, RGBColor),
    Rings(Vec<Point>, RGBColor),
    Dots(Vec<Point>, RGBColor),
    /// A dashed level from one x to another, shown only where it is near the other marks.
    Level([f64; 2], f64),
    /// A shade over a range of x.
    Band([f64; 2], RGBColor),
    /// A vertical line.
    Divider(f64),
}

/// Panels side by side, which show the same marks over different ranges of x.
pub(super) struct Chart {
    pub x_label: String,
    pub y_label: String,
    pub scales: [Scale; 2],
    /// The whole range, then any parts of it to magnify.
    pub views: Vec<[f64; 2]>,
    pub marks: Vec<Mark>,
    /// The least range of y that is worth a whole axis: anything finer is noise.
    pub resolution: f64,
}

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;
type Canvas<'a> = DrawingArea<SVGBackend<'a>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

impl Chart {
    pub fn svg(&self) -> String {
        let width = if self.views.len() > 1 { 2 * WIDTH } else { WIDTH };
        let mut svg = String::new();
        let draw = |page: DrawingArea<SVGBackend<'_>, Shift>| {
            page.fill(&WHITE)?;
            let panels = page.split_evenly((1, self.views.len()));
            panels.iter().enumerate().try_for_each(|(index, panel)| self.draw_panel(panel, index))
        };
        // Drawing into a string has no way to fail.
        draw(SVGBackend::with_string(&mut svg, (width * FINE, HEIGHT * FINE)).into_drawing_area())
            .ok();
        let size = |scale| format!(r#"width="{}" height="{}""#, width * scale, HEIGHT * scale);
        svg.replacen(&size(FINE), &(size(1) + r#" stroke-linejoin="round""#), 1)
    }

    fn draw_panel(&self, panel: &DrawingArea<SVGBackend<'_>, Shift>, index: usize) -> Drawn {
        let x = Axis::new(self.views[index], 0.015, self.scales[0]);
        let y = Axis::new(self.y_extent(&x), 0.06, self.scales[1]);
        let widest = |axis: &Axis| {
            let samples =
                [axis.range.start.ceil(), axis.range.end.floor(), axis.range.start.ceil() + 0.5];
            samples.map(|place| axis.label(place).len()).into_iter().max().unwrap_or(0) as u32
        };
        let mut chart = ChartBuilder::on(panel)
            .margin(8 * FINE)
            .margin_right(18 * FINE)
            .x_label_area_size(38 * FINE)
            .y_label_area_size((30 + 7 * widest(&y).clamp(4, 14)) * FINE)
            .build_cartesian_2d(x.range.clone(), y.range.clone())?;
        let x_label = [self.x_label.as_str(), if index > 0 { " (magnified)" } else { "" }].concat();
        let room = chart.plotting_area().dim_in_pixel().0 / FINE;
        chart
            .configure_mesh()
            .x_labels((room / (7 * widest(&x) + 14)).clamp(2, 10) as usize)
            .y_labels(8)
            .x_label_formatter(&|&place| x.label(place))
            .y_label_formatter(&|&place| y.label(place))
            .x_desc(printable(&x_label))
            .y_desc(printable(&self.y_label))
            .label_style(("sans-serif", 14 * FINE))
            .axis_desc_style(("sans-serif", 16 * FINE))
            .set_all_tick_mark_size(4 * FINE)
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.07).stroke_width(FINE))
            .axis_style(GREY.stroke_width(FINE))
            .draw()?;
        let frame = Frame { canvas: chart.plotting_area(), x, y };
        self.marks.iter().try_for_each(|mark| frame.draw(mark))
    }

    fn y_extent(&self, x: &Axis) -> [f64; 2] {
        let seen = self.marks.iter().flat_map(|mark| match mark {
            Mark::Line(points, _) | Mark::Rings(points, _) => &points[..],
            // Dots are a simulation, which may blow up, or else lie among rings.
            _ => &[],
        });
        let [low, high] = extent(seen.filter(|p| x.range.contains(&x.place(p.0))).map(|p| p.1));
        let lack = ((self.resolution - (high - low)) / 2.0).max(0.0);
        let [low, high] = if lack.is_finite() { [low - lack, high + lack] } else { [low, high] };
        let reach = match self.scales[1] {
            Scale::Linear if low <= high => (high - low).max(1e-9 * high.abs()),
            _ => f64::INFINITY,
        };
        let levels = self.marks.iter().filter_map(|mark| match *mark {
            Mark::Level(_, level) if low - level <= reach && level - high <= reach => Some(level),
            _ => None,
        });
        extent(levels.chain([low, high]))
    }
}

/// An axis label that is short enough to fit, and valid in XML.
fn printable(label: &str) -> String {
    const LONGEST: usize = 32;
    let shown = label.chars().take(LONGEST).map(|c| if c.is_control() { ' ' } else { c });
    shown.chain(label.chars().nth(LONGEST).map(|_| '…')).collect()
}

struct Frame<'a, 'b> {
    canvas: &'a Canvas<'b>,
    x: Axis,
    y: Axis,
}

impl Frame<'_, '_> {
    fn draw(&self, mark: &Mark) -> Drawn {
        let (bottom, top) = (self.y.range.start, self.y.range.end);
        match *mark {
            Mark::Line(ref points, colour) => {
                let pieces = points.split(|p| !(p.0.is_finite() && p.1.is_finite()));
                let mut paths = pieces.map(|piece| self.path(piece)).filter(|path| path.len() > 1);
                paths.try_for_each(|path| self.stroke(path, colour.stroke_width(3 * FINE / 2)))
            }
            Mark::Rings(ref points, colour) => self.dots(points, 11, colour.stroke_width(FINE)),
            Mark::Dots(ref points, colour) => self.dots(points, 6, colour.filled()),
            Mark::Level(span, level) => {
                let level = self.y.place(level);
                let Some([from, to]) = self.visible(span).filter(|_| self.y.range.contains(&level))
                else {
                    return Ok(());
                };
                let dash = (self.x.range.end - self.x.range.start) / 80.0;
                let starts = (0..40).map(|n| from + f64::from(2 * n) * dash).filter(|&at| at < to);
                let mut dashes = starts.map(|at| vec![(at, level), ((at + dash).min(to), level)]);
                dashes.try_for_each(|dash| self.stroke(dash, RED.stroke_width(FINE)))
            }
            Mark::Band(span, colour) => self.visible(span).map_or(Ok(()), |[from, to]| {
                self.canvas
                    .draw(&Rectangle::new([(from, top), (to, bottom)], colour.mix(0.1).filled()))
            }),
            Mark::Divider(at) => self.visible([at, at]).map_or(Ok(()), |[at, _]| {
                self.stroke(vec![(at, bottom), (at, top)], GREY.stroke_width(FINE * 3 / 4))
            }),
        }
    }

    fn stroke(&self, path: Vec<Point>, style: ShapeStyle) -> Drawn {
        self.canvas.draw(&PathElement::new(path, style))
    }

    /// The part of a span that is in view.
    fn visible(&self, span: [f64; 2]) -> Option<[f64; 2]> {
        let [from, to] = span.map(|x| self.x.place(x));
        let shown = [from.max(self.x.range.start), to.min(self.x.range.end)];
        (from <= to && shown[0] <= shown[1]).then_some(shown)
    }

    fn place(&self, &(x, y): &Point) -> Point {
        (self.x.place(x), self.y.place(y))
    }

    /// A line cut to the view, with no more points than the picture can tell apart.
    fn path(&self, points: &[Point]) -> Vec<Point> {
        let mut path = Vec::new();
        for pair in points.windows(2) {
            let (a, b) = (self.place(&pair[0]), self.place(&pair[1]));
            let Some([from, to]) = self.visible([pair[0].0, pair[1].0]) else { continue };
            let cut = |end: Point, x: f64| match x == end.0 {
                true => end,
                false => (x, a.1 + (b.1 - a.1) * (x - a.0) / (b.0 - a.0)),
            };
            path.extend([cut(a, from), cut(b, to)]);
        }
        let column = |point: &Point| self.canvas.map_coordinate(point).0 / 2;
        let columns = path.chunk_by(|a, b| column(a) == column(b)).flat_map(|points| {
            let (first, last) = (points[0], points[points.len() - 1]);
            let [low, high] = extent(points.iter().map(|point| point.1));
            let [near, far] = if first.1 <= last.1 { [low, high] } else { [high, low] };
            [first, (first.0, near), (last.0, far), last]
        });
        let inside = |(x, y): Point| (x, y.clamp(self.y.range.start, self.y.range.end));
        let mut path: Vec<_> = columns.map(inside).collect();
        path.dedup();
        path
    }

    fn dots(&self, points: &[Point], radius: u32, style: ShapeStyle) -> Drawn {
        // Filled dots that touch would pass for a line.
        let spacing = if style.filled { 3 * radius } else { radius };
        let in_view = |(x, y): &Point| self.x.range.contains(x) && self.y.range.contains(y);
        let mut places: Vec<_> = points.iter().map(|p| self.place(p)).filter(in_view).collect();
        places.dedup_by(|a, b| {
            let (a, b) = (self.canvas.map_coordinate(a), self.canvas.map_coordinate(b));
            a.0.abs_diff(b.0).max(a.1.abs_diff(b.1)) < spacing
        });
        let mut shown = places.iter().step_by(places.len().div_ceil(MAX_DOTS).max(1));
        shown.try_for_each(|&place| self.canvas.draw(&Circle::new(place, radius, style)))
    }
}
