//! Points, boxes and curves, in pixels.

use std::ops::{Add, Mul, Sub};

/// A place, a direction, or a width and a height.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    pub fn min(self, other: Point) -> Point {
        Point::new(self.x.min(other.x), self.y.min(other.y))
    }

    pub fn max(self, other: Point) -> Point {
        Point::new(self.x.max(other.x), self.y.max(other.y))
    }

    /// The same direction, one pixel long.
    pub fn unit(self) -> Point {
        self * (1.0 / self.x.hypot(self.y).max(f64::MIN_POSITIVE))
    }

    /// Turned by a right angle.
    pub fn normal(self) -> Point {
        Point::new(self.y, -self.x)
    }

    /// How far a box of this size reaches along a unit direction, from side to side.
    pub fn extent(self, direction: Point) -> f64 {
        self.x * direction.x.abs() + self.y * direction.y.abs()
    }
}

impl Add for Point {
    type Output = Point;

    fn add(self, other: Point) -> Point {
        Point::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Point;

    fn sub(self, other: Point) -> Point {
        self + other * -1.0
    }
}

impl Mul<f64> for Point {
    type Output = Point;

    fn mul(self, factor: f64) -> Point {
        Point::new(self.x * factor, self.y * factor)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    pub centre: Point,
    pub size: Point,
}

impl Frame {
    pub fn top_left(self) -> Point {
        self.centre - self.size * 0.5
    }

    pub fn bottom_right(self) -> Point {
        self.centre + self.size * 0.5
    }

    pub fn overlaps(self, other: Frame) -> bool {
        let (apart, reach) = (self.centre - other.centre, (self.size + other.size) * 0.5);
        apart.x.abs() < reach.x && apart.y.abs() < reach.y
    }

    /// Where a line from its centre to a point outside has just left it.
    pub fn exit(self, toward: Point) -> Point {
        const CLEARANCE: f64 = 2.0;
        let (way, half) = ((toward - self.centre).unit(), self.size * 0.5);
        self.centre + way * ((half.x / way.x.abs()).min(half.y / way.y.abs()) + CLEARANCE)
    }
}

/// A quadratic Bézier curve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Curve {
    pub start: Point,
    pub control: Point,
    pub end: Point,
}

impl Curve {
    /// Its point at a time from 0 to 1.
    pub fn at(self, time: f64) -> Point {
        let rest = 1.0 - time;
        self.start * (rest * rest) + self.control * (2.0 * rest * time) + self.end * (time * time)
    }
}
