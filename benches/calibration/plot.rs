//! Describes plots, for `benches/plots.py` to draw.

use std::path::Path;

use serde_json::{Value, json};

#[derive(Clone, Copy, Debug)]
pub enum Colour {
    Blue,
    Green,
    Orange,
    Purple,
    Grey,
}

#[derive(Clone, Copy, Debug)]
pub enum Mark {
    /// Measurements.
    Line,
    /// A formula.
    Dashes,
    /// Measurements in the background.
    Dots,
}

pub struct Axis(Value);

impl Axis {
    pub fn linear(name: &str, end: f64) -> Self {
        Self(json!({ "label": name, "scale": "linear", "lim": [0.0, end] }))
    }

    pub fn logarithmic(name: &str) -> Self {
        Self(json!({ "label": name, "scale": "log" }))
    }
}

pub struct Series(Value);

impl Series {
    pub fn new(
        name: &str,
        colour: Colour,
        mark: Mark,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let (colour, mark) = (format!("{colour:?}"), format!("{mark:?}"));
        Self(
            json!({ "name": name, "colour": colour, "mark": mark, "points": Vec::from_iter(points) }),
        )
    }
}

pub struct Plot {
    pub title: &'static str,
    pub subtitle: &'static str,
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

impl Plot {
    pub fn save(self, name: &str) {
        let Plot { title, subtitle, x, y, series } = self;
        let series = Vec::from_iter(series.into_iter().map(|series| series.0));
        let plot =
            json!({ "title": title, "subtitle": subtitle, "x": x.0, "y": y.0, "series": series });
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/plots");
        std::fs::create_dir_all(&folder)
            .and_then(|()| std::fs::write(folder.join(format!("{name}.json")), plot.to_string()))
            .expect("target/plots is writable");
    }
}
