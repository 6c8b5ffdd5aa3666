//! Strongly connected components, by Tarjan's algorithm.
//!
//! petgraph's version recurses, and so overflows the stack on a long chain. Its other algorithm
//! needs the edges both ways, and allocates for each component.

use crate::groups::Groups;
use crate::store::Bits;

/// The component of a vertex that lies on no cycle.
pub const NO_CYCLE: u32 = u32::MAX;

/// For each vertex, some vertex of its component that stands for all of it, or [`NO_CYCLE`].
pub fn cyclic_components(vertices: usize, edges: &Groups<u32>) -> Vec<u32> {
    const UNSEEN: u32 = 0;
    const DONE: u32 = u32::MAX;
    // While a vertex is on the stack, the least height on the stack that it is known to reach.
    let mut reach = vec![UNSEEN; vertices];
    let mut components = vec![NO_CYCLE; vertices];
    if let Some((pivot, members)) = giant_component(vertices, edges) {
        for member in (0..vertices).filter(|&vertex| members.contains(vertex as u32)) {
            (reach[member], components[member]) = (DONE, pivot);
        }
    }
    if reach.iter().filter(|&&it| it == DONE).count() < vertices / 2 {
        beyond_no_cycle(vertices, edges)
            .into_iter()
            .for_each(|vertex| reach[vertex as usize] = DONE);
    }
    let mut stack: Vec<u32> = Vec::new();
    // Each vertex that is being left, with its height and the edges that it has yet to follow.
    let mut path: Vec<(u32, u32, &[u32])> = Vec::new();
    for root in 0..vertices as u32 {
        let mut entering = (reach[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(vertex) = entering.take() {
                stack.push(vertex);
                reach[vertex as usize] = stack.len() as u32;
                path.push((vertex, stack.len() as u32, edges.get(vertex as usize)));
            }
            let Some((vertex, height, rest)) = path.last_mut() else { break };
            let own = *vertex as usize;
            // An edge to a new vertex is looked at again on the way back.
            while let Some((&next, later)) = rest.split_first().filter(|_| entering.is_none()) {
                match reach[next as usize] {
                    UNSEEN => entering = Some(next),
                    known => (reach[own], *rest) = (reach[own].min(known), later),
                }
            }
            if entering.is_some() {
                continue;
            }
            if reach[own] == *height {
                let is_cyclic = stack.len() > *height as usize || edges.get(own).contains(vertex);
                for member in stack.drain(*height as usize - 1..) {
                    reach[member as usize] = DONE;
                    components[member as usize] = if is_cyclic { *vertex } else { NO_CYCLE };
                }
            }
            path.pop();
        }
    }
    components
}

/// The vertices that no cycle leads to, by Kahn's algorithm. In a graph with few cycles they are nearly all.
/// It takes many at a time, so that no look-up waits for another.
fn beyond_no_cycle(vertices: usize, edges: &Groups<u32>) -> Vec<u32> {
    let mut entering = vec![0u32; vertices];
    (0..vertices).flat_map(|vertex| edges.get(vertex)).for_each(|&to| entering[to as usize] += 1);
    let mut order = Vec::from_iter((0..vertices as u32).filter(|&it| entering[it as usize] == 0));
    let (mut done, mut ends) = (0, Vec::new());
    while done < order.len() {
        let level = done..order.len().min(done + 1024);
        done = level.end;
        ends.clear();
        order[level].iter().for_each(|&vertex| ends.extend_from_slice(edges.get(vertex as usize)));
        // Whether an edge is the last is as good as random, so nothing here branches on it.
        let mut count = order.len();
        order.resize(count + ends.len(), 0);
        for &to in &ends {
            entering[to as usize] -= 1;
            order[count] = to;
            count += usize::from(entering[to as usize] == 0);
        }
        order.truncate(count);
    }
    order
}

/// The vertex with the most edges and its component, if that has a cycle and is found in a few passes.
///
/// Most large graphs have one giant component. Tarjan's search waits for memory at each of its edges, while
/// these passes go through the edges in order.
fn giant_component(vertices: usize, edges: &Groups<u32>) -> Option<(u32, Bits)> {
    const PASSES: usize = 8;
    let onward = |vertex: u32| edges.get(vertex as usize).iter().copied();
    let pivot = (0..vertices as u32).max_by_key(|&vertex| onward(vertex).len())?;
    let (mut reached, mut level) = (Bits::default(), vec![pivot]);
    while !level.is_empty() {
        level = level.into_iter().flat_map(onward).filter(|&next| reached.insert(next)).collect();
        level.sort_unstable();
    }
    let mut open: Vec<u32> = (0..vertices as u32).filter(|&it| reached.contains(it)).collect();
    let (mut members, mut left) = (Bits::default(), PASSES * open.len());
    reached.contains(pivot).then(|| members.insert(pivot))?;
    loop {
        let before = open.len();
        left = left.checked_sub(before)?;
        open.retain(|&vertex| {
            let leads_back = onward(vertex).any(|next| members.contains(next));
            if leads_back {
                members.insert(vertex);
            }
            !leads_back
        });
        if open.len() == before {
            return Some((pivot, members));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Dice;
    use crate::testing::seeds;

    #[test]
    fn agrees_with_the_transitive_closure() {
        const VERTICES: usize = 12;
        for seed in seeds(300) {
            let dice = &mut Dice::new(seed);
            let edges: Vec<(usize, u32)> = (0..dice.index(25))
                .map(|_| (dice.index(VERTICES), dice.index(VERTICES) as u32))
                .collect();
            let mut reaches = [0u32; VERTICES];
            for &(from, to) in edges.iter().cycle().take(VERTICES * edges.len()) {
                reaches[from] |= 1 << to | reaches[to as usize];
            }
            let found = cyclic_components(VERTICES, &Groups::new(VERTICES, edges.iter().copied()));
            for (a, b) in (0..VERTICES * VERTICES).map(|pair| (pair / VERTICES, pair % VERTICES)) {
                let is_mutual = reaches[a] >> b & reaches[b] >> a & 1 == 1;
                assert_eq!(found[a] != NO_CYCLE && found[a] == found[b], is_mutual, "seed {seed}");
            }
        }
    }
}
