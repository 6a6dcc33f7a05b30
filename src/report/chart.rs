//! Charts as SVG.

use plotters::prelude::{
    ChartBuilder, Circle, Color, DrawingAreaErrorKind, IntoDrawingArea, IntoFont, LineSeries, PathElement, Polygon,
    RGBColor, SVGBackend, Text, WHITE,
};
use serde::Serialize;

use super::heat_map::{FONT, HeatMap, WIDTH};
use crate::data::Date;
use crate::error::{Error, Result};
use crate::files::printable;

/// The colours of Okabe and Ito, which readers with any colour vision can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(60, 60, 60),
];

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Mark {
    Line,
    Dots,
    /// A wide, pale line in the colour of the line before it, for what that line is compared with.
    Shadow,
    /// An area in the colour of the line before it.
    Band,
}

#[derive(Clone, Debug, Serialize)]
struct Layer {
    label: String,
    mark: Mark,
    points: Vec<(f64, f64)>,
}

/// One chart of a [`Page`](super::Page).
#[derive(Clone, Debug, Serialize)]
pub struct Chart {
    name: String,
    title: String,
    x_label: String,
    y_label: String,
    layers: Vec<Layer>,
    /// It stands in place of the layers.
    #[serde(skip_serializing_if = "Option::is_none")]
    heat_map: Option<HeatMap>,
}

const DATE: &str = "date";
/// A date axis of fewer years than this shows days.
const SHORT_SPAN: f64 = 0.25;

/// A date as a year with a fraction.
pub(super) fn year_of(date: Date) -> f64 {
    f64::from(date.year()) + (f64::from(date.day_of_year()) - 0.5) / f64::from(date.days_in_year())
}

/// A user's name as part of the name of a file.
pub(super) fn slug(name: &str) -> String {
    Vec::from_iter(name.to_lowercase().split(|c: char| !c.is_alphanumeric()).filter(|own| !own.is_empty()))
        .join("-")
        .chars()
        .take(40)
        .collect()
}

/// The label of a place on a date axis that is `span` years long.
fn date_label(year: f64, span: f64) -> String {
    let (whole, part) = ((year + 1e-6).floor(), (year + 1e-6).rem_euclid(1.0));
    if span > SHORT_SPAN {
        return if span > 3.25 { whole.to_string() } else { format!("{whole}-{:02}", 1.0 + (12.0 * part).floor()) };
    }
    let first = Date::new(whole as i16, 1, 1);
    first
        .and_then(|own| own.with().day_of_year(1 + (part * 365.0) as i16).build())
        .map_or(String::new(), |date| date.to_string())
}

impl Chart {
    pub(super) fn new(name: &str, title: impl ToString, x_label: &str, y_label: &str) -> Chart {
        Chart {
            name: name.into(),
            title: printable(&title.to_string()),
            x_label: x_label.into(),
            y_label: y_label.into(),
            layers: Vec::new(),
            heat_map: None,
        }
    }

    pub(super) fn heat_map(name: &str, title: &str, x_label: &str, y_label: &str, map: HeatMap) -> Chart {
        Chart { heat_map: Some(map).filter(|map| !map.rows.is_empty()), ..Chart::new(name, title, x_label, y_label) }
    }

    /// A chart whose points are placed by [`year_of`].
    pub(super) fn by_date(name: &str, title: impl ToString, y_label: &str) -> Chart {
        Chart::new(name, title, DATE, y_label)
    }

    /// Those that show something, with a number after each name that is taken.
    pub(super) fn distinct(mut all: Vec<Chart>) -> Vec<Chart> {
        all.retain(|chart| !chart.is_empty());
        for k in 1..all.len() {
            if all[..k].iter().any(|own| own.name == all[k].name) {
                all[k].name += &format!("-{}", k + 1);
            }
        }
        all
    }

    fn add(&mut self, mark: Mark, label: impl ToString, points: impl IntoIterator<Item = (f64, f64)>) {
        let points = points.into_iter().filter(|(x, y)| x.is_finite() && y.abs() < 1e100).collect();
        self.layers.push(Layer { label: printable(&label.to_string()), mark, points });
    }

    pub(super) fn line(&mut self, label: impl ToString, points: impl IntoIterator<Item = (f64, f64)>) {
        self.add(Mark::Line, label, points);
    }

    /// Without any points, it takes a colour and no place in the legend.
    pub(super) fn dots(&mut self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let points = Vec::from_iter(points);
        self.add(Mark::Dots, if points.is_empty() { "" } else { label }, points);
    }

    pub(super) fn shadow(&mut self, label: impl ToString, points: impl IntoIterator<Item = (f64, f64)>) {
        self.add(Mark::Shadow, label, points);
    }

    /// Takes each place with its lower and its upper value.
    pub(super) fn band(&mut self, label: impl ToString, edges: &[(f64, f64, f64)]) {
        self.add(Mark::Band, label, edges.iter().map(|e| (e.0, e.1)).chain(edges.iter().rev().map(|e| (e.0, e.2))));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.heat_map.is_none() && self.layers.iter().all(|layer| layer.points.len() < 2)
    }

    /// A short name that suits a file, such as `fitted`.
    pub fn name(&self) -> &str {
        &self.name
    }

    fn range(&self, of: fn(&(f64, f64)) -> f64, margin: f64) -> std::ops::Range<f64> {
        let values = self.layers.iter().flat_map(|layer| &layer.points).map(of);
        let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let room = if high - low > 1e-9 * high.abs() { margin * (high - low) } else { 0.5 + 0.1 * high.abs() };
        low - room..high + room
    }

    /// Each layer with its colour and its opacity. A band grows darker where it lies on the one before.
    fn painted(&self) -> impl Iterator<Item = (&Layer, plotters::style::ShapeStyle)> {
        self.layers.iter().scan(0, |lines: &mut usize, layer| {
            *lines += usize::from(matches!(layer.mark, Mark::Line | Mark::Dots));
            let colour = COLOURS[lines.saturating_sub(1) % COLOURS.len()];
            let style = match layer.mark {
                Mark::Line => colour.stroke_width(if layer.points.len() > 150 { 1 } else { 2 }),
                Mark::Dots => colour.mix(0.75).filled(),
                Mark::Shadow => colour.mix(0.28).stroke_width(5),
                Mark::Band => colour.mix(0.2).filled(),
            };
            Some((layer, style))
        })
    }

    fn draw(&self, svg: &mut String) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        if let Some(map) = &self.heat_map {
            return map.draw(svg, &self.title, &self.x_label, &self.y_label);
        }
        // The legend runs in rows under the title, where it hides no data.
        let (mut legend, mut at) = (Vec::new(), (16, 44));
        for (layer, style) in self.painted().filter(|(layer, _)| !layer.label.is_empty()) {
            let width = 42 + 15 * layer.label.chars().count() as i32 / 2;
            at = if at.0 + width > WIDTH && at.0 > 16 { (16, at.1 + 19) } else { at };
            legend.push((layer, style, at));
            at.0 += width;
        }
        let root = SVGBackend::with_string(svg, (WIDTH as u32, at.1 as u32 + 310)).into_drawing_area();
        root.fill(&WHITE)?;
        // A letter is about 0.43 of the size wide, so a long title gets a smaller size.
        let size = ((f64::from(WIDTH) - 24.0) / 0.43 / self.title.chars().count() as f64).min(19.0);
        root.draw(&Text::new(self.title.as_str(), (16, 10), (FONT, size).into_font()))?;
        for (layer, style, (x, y)) in legend {
            let width = if layer.mark == Mark::Band { 10 } else { style.stroke_width.max(2) };
            match layer.mark {
                Mark::Dots => root.draw(&Circle::new((x + 14, y), 3, style))?,
                _ => root.draw(&PathElement::new([(x, y), (x + 20, y)], style.color.stroke_width(width)))?,
            }
            root.draw(&Text::new(layer.label.as_str(), (x + 25, y - 6), (FONT, 16).into_font()))?;
        }
        let (across, up) = (
            self.range(|point| point.0, if self.layers.iter().any(|own| own.mark == Mark::Dots) { 0.02 } else { 0.0 }),
            self.range(|point| point.1, 0.05),
        );
        let span = across.end - across.start;
        // The ticks of a few years stand at the starts of months, so the axis counts in steps of so many of those.
        let months = [1.0, 2.0, 3.0, 6.0, 12.0].into_iter().find(|step| 12.0 * span / step <= 6.5);
        let months = months.filter(|_| self.x_label == DATE && span > SHORT_SPAN);
        let (per_year, ticks) = months.map_or((1.0, 7), |step| (12.0 / step, (12.0 * span / step) as usize + 1));
        let (across, placed) =
            (across.start * per_year..across.end * per_year, |&(x, y): &(f64, f64)| (x * per_year, y));
        let mut chart = ChartBuilder::on(&root)
            .margin_top(at.1 + 16)
            .margin_right(30)
            .margin_left(8)
            .x_label_area_size(48)
            .y_label_area_size(62)
            .build_cartesian_2d(across, up)?;
        let number = |value: &f64| {
            format!("{value:.8e}").parse::<f64>().map_or(0.0, |v| if v.abs() < 1e-12 { 0.0 } else { v }).to_string()
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(228, 228, 228))
            .x_labels(ticks)
            .y_labels(8)
            .x_label_formatter(&|x| if self.x_label == DATE { date_label(x / per_year, span) } else { number(x) })
            .y_label_formatter(&number)
            .label_style((FONT, 16))
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .draw()?;
        for is_line in [false, true] {
            for (layer, style) in self.painted().filter(|(layer, _)| (layer.mark == Mark::Line) == is_line) {
                match layer.mark {
                    Mark::Band => {
                        chart.draw_series([Polygon::new(Vec::from_iter(layer.points.iter().map(placed)), style)])?
                    }
                    Mark::Dots => {
                        chart.draw_series(layer.points.iter().map(|own| Circle::new(placed(own), 3, style)))?
                    }
                    _ => chart.draw_series(LineSeries::new(layer.points.iter().map(placed), style))?,
                };
            }
        }
        root.present()
    }

    /// The chart as a complete SVG file.
    pub fn to_svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&mut svg)
            .map_err(|error| Error::Numerical(format!("the chart {:?} cannot be drawn: {error}", self.title)))?;
        Ok(svg.replacen("<svg ", "<svg role=\"img\" stroke-linejoin=\"round\" ", 1))
    }
}
