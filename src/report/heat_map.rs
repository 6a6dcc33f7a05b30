//! A table of signed numbers, each on its colour.

use plotters::prelude::{
    Color, DrawingAreaErrorKind, IntoDrawingArea, IntoFont, RGBColor, Rectangle, SVGBackend, Text, TextStyle, WHITE,
};
use plotters::style::text_anchor::{HPos, Pos, VPos};
use serde::Serialize;

#[derive(Clone, Debug, Serialize)]
pub(super) struct HeatMap {
    pub rows: Vec<String>,
    pub columns: Vec<String>,
    pub values: Vec<Vec<Option<f64>>>,
}

/// From white to orange for a share up to 1, and to blue for one down to −1.
fn colour(share: f64) -> RGBColor {
    let full = if share > 0.0 { [230.0, 120.0, 40.0] } else { [60.0, 145.0, 205.0] };
    let [red, green, blue] = full.map(|own: f64| (255.0 + share.abs() * (own - 255.0)) as u8);
    RGBColor(red, green, blue)
}

impl HeatMap {
    pub fn draw(
        &self,
        svg: &mut String,
        title: &str,
        across: &str,
        down: &str,
    ) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let (left, top, height, count) = (76, 80, 24, self.columns.len() as i32);
        let width = ((WIDTH - left - 16) / count).clamp(40, 70);
        let size = ((left + width * count + 16).max(WIDTH) as u32, (top + height * self.rows.len() as i32 + 16) as u32);
        let root = SVGBackend::with_string(svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        root.draw(&Text::new(title, (16, 10), (FONT, 19).into_font()))?;
        let centred = TextStyle::from((FONT, 15).into_font()).pos(Pos::new(HPos::Center, VPos::Center));
        let write = |text: &str, x: i32, y: i32| root.draw(&Text::new(text.to_string(), (x, y), &centred));
        write(across, left + width * count / 2, top - 34)?;
        write(down, left / 2, top - 12)?;
        (0..).zip(&self.columns).try_for_each(|(j, label)| write(label, left + j * width + width / 2, top - 12))?;
        let largest = self.values.iter().flatten().flatten().fold(0.1, |most: f64, value| most.max(value.abs()));
        for (i, (label, row)) in (0..).zip(self.rows.iter().zip(&self.values)) {
            let y = top + i * height;
            write(label, left / 2, y + height / 2)?;
            for (x, value) in (0..).zip(row).filter_map(|(j, value)| Some((left + j * width, (*value)?))) {
                root.draw(&Rectangle::new(
                    [(x, y), (x + width - 1, y + height - 1)],
                    colour(value / largest).filled(),
                ))?;
                write(&format!("{:.1}", (10.0 * value).round() / 10.0 + 0.0), x + width / 2, y + height / 2)?;
            }
        }
        root.present()
    }
}

pub(super) const FONT: &str = "sans-serif";

pub(super) const WIDTH: i32 = 560;
