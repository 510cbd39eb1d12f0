#![allow(dead_code)]

use std::sync::LazyLock;

use rand::{RngExt, rngs::StdRng};
use sawmill_graph::{Budget, Control, Graph};

pub fn budget(threads: usize, memory: usize) -> Budget<'static> {
    static CONTROL: LazyLock<Control> = LazyLock::new(Control::default);
    Budget { threads, memory, control: &CONTROL }
}

/// Of any density, directed or not, with loops, and often with twins.
pub fn random_graph(random: &mut StdRng, vertices: u32, most_density: f64) -> Graph {
    let (directed, density) = (random.random(), random.random_range(0.0..most_density));
    let classes = if random.random_ratio(1, 4) { vertices * 2 / 3 + 1 } else { vertices };
    let joined: Vec<bool> = (0..classes * classes).map(|_| random.random_bool(density)).collect();
    let class_pair = |a: u32, b: u32| if directed { (a, b) } else { (a.min(b), a.max(b)) };
    let pairs = (0..vertices).flat_map(|a| (0..vertices).map(move |b| (a, b)));
    let edges = pairs.filter(|&(a, b)| {
        let (a, b) = class_pair(a % classes, b % classes);
        joined[(a * classes + b) as usize]
    });
    Graph::new(vertices, directed, edges.collect()).unwrap()
}

/// In vertices.
pub fn grid(width: u32, height: u32) -> Graph {
    let across =
        (0..width * height).filter(|vertex| vertex % width + 1 < width).map(|vertex| (vertex, vertex + 1));
    Graph::new(
        width * height,
        false,
        across.chain((width..width * height).map(|vertex| (vertex - width, vertex))).collect(),
    )
    .unwrap()
}

pub fn complete(vertices: u32) -> Graph {
    Graph::new(vertices, false, (0..vertices).flat_map(|a| (0..a).map(move |b| (a, b))).collect()).unwrap()
}
