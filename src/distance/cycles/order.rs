//! Orders the vertices of a graph so that the arcs which lead backward cost little. Every cycle has one.
//!
//! The first order is that of Eades, Lin and Smyth (1993). Then each vertex in turn moves to one of its
//! cheapest places. It moves at random even if that gains nothing, which opens gains for its neighbours.

use std::collections::BinaryHeap;
use std::ops::Range;

use crate::distance::flow::{Edge, UNCUTTABLE};
use crate::groups::Groups;
use crate::interrupt::{Clock, Spent};
use crate::store::Dice;

pub struct Order {
    links: Groups<Link>,
    /// For each vertex, a number between 0 and 1.
    places: Vec<f64>,
}

/// An arc, as one of its ends sees it.
#[derive(Clone, Copy, Default)]
struct Link {
    other: u32,
    /// What it costs more once this end has passed the other: the arc's cost, negated if it leads here.
    change: i64,
}

/// The arcs of a vertex to and from those that have no place yet.
#[derive(Clone, Copy, Default)]
struct Balance {
    leaving: u32,
    entering: u32,
    /// Those of the entering ones that may not be cut.
    barring: u32,
    /// The cost of the leaving ones less that of the entering ones.
    surplus: i64,
}

impl Balance {
    /// Counts a link once more, or once less.
    fn count(&mut self, change: i64, times: i32) {
        let is_uncuttable = change.unsigned_abs() >= UNCUTTABLE;
        let degree = if change > 0 { &mut self.leaving } else { &mut self.entering };
        *degree = degree.wrapping_add_signed(times);
        if !is_uncuttable {
            self.surplus = self.surplus.saturating_add(change * i64::from(times));
        } else if change < 0 {
            self.barring = self.barring.wrapping_add_signed(times);
        }
    }
}

impl Order {
    /// One in which no uncuttable arc leads backward. `None` if those form a cycle, or if time runs out.
    pub fn new(vertices: usize, arcs: &[Edge], clock: &mut Clock) -> Option<Self> {
        let ends = arcs.iter().filter(|arc| arc.from != arc.to).flat_map(|arc| {
            let change = arc.capacity.cast_signed();
            [
                (arc.from, Link { other: arc.to, change }),
                (arc.to, Link { other: arc.from, change: -change }),
            ]
        });
        let links = Groups::new(vertices, ends.map(|(end, link)| (end as usize, link)));
        let mut order = Self { links, places: vec![0.0; vertices] };
        order.place_greedily(clock)?;
        arcs.iter().all(|arc| arc.capacity < UNCUTTABLE || !order.is_backward(arc)).then_some(order)
    }

    pub fn is_backward(&self, arc: &Edge) -> bool {
        self.places[arc.from as usize] >= self.places[arc.to as usize]
    }

    /// Sinks go to the back and sources to the front. If there is neither, the vertex with the greatest
    /// surplus goes to the front.
    fn place_greedily(&mut self, clock: &mut Clock) -> Option<()> {
        let vertices = self.places.len();
        let mut balances = vec![Balance::default(); vertices];
        for (vertex, balance) in balances.iter_mut().enumerate() {
            self.links.get(vertex).iter().for_each(|link| balance.count(link.change, 1));
        }
        let rank = |balance: Balance| match balance {
            Balance { leaving: 0, .. } | Balance { entering: 0, .. } => Some(i64::MAX),
            Balance { barring: 0, surplus, .. } => Some(surplus),
            _ => None,
        };
        // Each vertex that has a rank is in it with that or a higher one.
        let mut waiting: BinaryHeap<(i64, u32)> =
            (0..).zip(&balances).filter_map(|(vertex, &it)| Some((rank(it)?, vertex))).collect();
        let mut is_placed = vec![false; vertices];
        let mut free = 0..vertices;
        while !free.is_empty() {
            let (listed, vertex) = waiting.pop()?;
            let (own, links) = (balances[vertex as usize], self.links.get(vertex as usize));
            if is_placed[vertex as usize] {
                continue;
            } else if rank(own) != Some(listed) {
                waiting.extend(rank(own).map(|rank| (rank, vertex)));
                continue;
            }
            clock.spend(1 + links.len()).ok()?;
            let position = if own.leaving == 0 { free.next_back() } else { free.next() }?;
            self.places[vertex as usize] = (position as f64 + 0.5) / vertices as f64;
            is_placed[vertex as usize] = true;
            for link in links.iter().filter(|link| !is_placed[link.other as usize]) {
                let other = &mut balances[link.other as usize];
                let before = rank(*other);
                other.count(-link.change, -1);
                waiting.extend(
                    rank(*other).filter(|&it| Some(it) > before).map(|it| (it, link.other)),
                );
            }
        }
        Some(())
    }

    /// Moves each vertex once.
    pub fn sweep(&mut self, dice: &mut Dice, clock: &mut Clock) -> Result<(), Spent> {
        let (mut neighbours, mut cheapest) = (Vec::new(), Vec::new());
        for vertex in 0..self.places.len() {
            let placed = |link: &Link| (self.places[link.other as usize], link.change);
            neighbours.clear();
            neighbours.extend(self.links.get(vertex).iter().map(placed));
            // Positive floats sort as their bits do.
            neighbours.sort_unstable_by_key(|(place, _)| place.to_bits());
            cheapest_gaps(&neighbours, &mut cheapest);
            if let Some(place) = draw(&cheapest, dice) {
                self.places[vertex] = place;
            }
            clock.spend(neighbours.len())?;
        }
        Ok(())
    }
}

/// Finds the best stretches for a vertex, given the place and the change of each of its links, in order.
fn cheapest_gaps(neighbours: &[(f64, i64)], cheapest: &mut Vec<Range<f64>>) {
    let (mut start, mut cost, mut least) = (0.0, 0, i128::MAX);
    for &(end, change) in neighbours.iter().chain(&[(1.0, 0)]) {
        if start < end && cost <= least {
            if cost < least {
                cheapest.clear();
            }
            cheapest.push(start..end);
            least = cost;
        }
        (start, cost) = (end, cost + i128::from(change));
    }
}

/// A uniform place in some gaps, unless rounding puts it on the edge of one.
fn draw(gaps: &[Range<f64>], dice: &mut Dice) -> Option<f64> {
    const PRECISION: u64 = 1 << 32;
    let room: f64 = gaps.iter().map(|gap| gap.end - gap.start).sum();
    let mut left = room * dice.below(PRECISION) as f64 / PRECISION as f64;
    gaps.iter().find_map(|gap| {
        let place = gap.start + left;
        left -= gap.end - gap.start;
        (gap.start < place && place < gap.end).then_some(place)
    })
}
