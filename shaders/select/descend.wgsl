// The walk down the tree: the twin of `Selector::descend` in src/lod/select.rs. With the other files
// of this folder, it makes up selection:
//
//   descend        a level: culls the children of tiles that refine, and gives them priorities
//   descend_alone  several levels: the top ones, the near ground that is to hide the rest, or a short walk
//   set_threshold  settles the priority above which tiles refine, where a limit may raise it
//   raise_horizon  and sweep_horizon find what the ground hides, after either walk
//   gather         lists the tiles that are drawn and not hidden
//   emit           gives each of those its morphs, stitch mask and bin
//   scatter        writes the indirect draws, and sorts the tiles into their bins

struct Dispatch {
    level: u32,
    threads: u32,
    // 1 after the near walk, and 0 until then.
    is_far: u32,
}

// What the CPU may read, some frames later.
struct Report {
    threshold: f32,
    overflowed: u32,
    tiles: u32,
    triangles: atomic<u32>,
    visits: u32,
    splits: atomic<u32>,
    priority_scale: f32,
    waiting_priority: atomic<u32>,
    // A hash table of missing pages, in which the more urgent of two wins. The top byte is the
    // urgency, and the rest is `PageId::tag`.
    wanted: array<atomic<u32>, WANTED>,
}

struct Work {
    // Kept from frame to frame. All that follows is cleared.
    eased_threshold: f32,
    report: Report,
    emitted: atomic<u32>,
    // Each level's visits that want to refine fill its part of the list from the front, and the
    // leaves from the back.
    branches: array<atomic<u32>, MAX_LEVELS>,
    leaves: array<atomic<u32>, MAX_LEVELS>,
    bin_counts: array<atomic<u32>, MAX_BINS>,
    // Their sums in sixteens.
    mesh_counts: array<atomic<u32>, MAX_BINS / 16u>,
    histograms: array<atomic<i32>, 2u * (BUCKETS + OCTAVES)>,
    // For each column, how many of the furthest rings lie beyond a hole.
    open_rings: array<atomic<u32>, COLUMNS>,
    horizon: array<atomic<u32>, RINGS * COLUMNS>,
}

struct Visit {
    column: u32,
    row: u32,
    priority: f32,
    parent_priority: f32,
    // The upper halves of its error and of its parent's. The lower one of those has `HOLES` for its
    // sign, and the other `FAR`.
    errors: u32,
}

const HOLES = 0x8000u;
// It is the far walk that visits a branch's children, or that found a leaf.
const FAR = 0x80000000u;

fn place_of(found: Visit) -> vec2u {
    return vec2u(found.column, found.row);
}

fn error_of(found: Visit) -> f32 {
    return bitcast<f32>((found.errors & 0x7fffu) << 16u);
}

fn parent_error_of(found: Visit) -> f32 {
    return bitcast<f32>(found.errors & 0x7fff0000u);
}

struct Emitted {
    tile: Tile,
    // The top byte is its bin, and the rest its place in that bin. Until `emit`, its level and its hem,
    // with its column and row in the place of its edges' morphs.
    place: u32,
}

struct Draw {
    index_count: u32,
    instance_count: u32,
    first_index: u32,
    base_vertex: i32,
    first_instance: u32,
}

@group(1) @binding(0) var<uniform> dispatch: Dispatch;
@group(1) @binding(1) var<storage, read_write> work: Work;
@group(1) @binding(2) var<storage, read_write> visits: array<Visit>;
@group(1) @binding(3) var<storage, read_write> unsorted: array<Emitted>;
@group(1) @binding(4) var list: texture_storage_2d<rgba32uint, write>;
@group(1) @binding(5) var<storage, read_write> draws: array<Draw>;

fn want(tile: TileId, priority: f32) {
    let page = page_over(tile.level - 1u, first_cell(tile)) & vec2u(511u);
    let entry = ((bucket_of(priority) / 4u + 1u) << 24u) | ((tile.level - 1u) << 18u) | (page.y << 9u) | page.x;
    atomicMax(&work.report.wanted[(page.x * 7u + page.y * 31u + tile.level * 53u) % WANTED], entry);
}

// Whether the near walk goes on to a branch's children.
fn is_near(tile: TileId) -> bool {
    let is_top = tile.level + TOP_LEVELS > tree.top + 1u;
    return is_top || frame.horizon.near_m > 0.0 && footprint_of(corners_of(tile, 1u)).near_m < frame.horizon.near_m;
}

fn visit(tile: TileId, parent: Visit) {
    let record = record_of(recorded(tile));
    let hull = padded(record.own, pad_of(record, error_of(parent)));
    if record.all_holes || !sees(corners_of(tile, 0u), hull) {
        if record.some_holes && frame.horizon.rings > 0u {
            open_horizon(tile);
        }
        return;
    }
    if dispatch.is_far == 1u && frame.horizon.near_m > 0.0 {
        let footprint = footprint_of(corners_of(tile, 0u));
        let ring = min(ring_of(frame.horizon.near_m), frame.horizon.rings - 1u);
        if is_under(footprint, steepest(footprint, top_of(tile, hull.high_m)), ring) {
            return;
        }
    }
    var priority = 0.0;
    if tile.level > 0u {
        priority = priority_of(tile, record);
        let fade = fade_below(tile);
        if priority > 1.0 && fade < 1.0 {
            atomicMax(&work.report.waiting_priority, bitcast<u32>(priority));
            if fade == 0.0 {
                want(tile, priority);
                priority = 0.0;
            }
        }
    }
    if priority > 1.0 && split_log(tile.level) == 1u {
        count(SPLITS, priority, 1);
        atomicAdd(&work.report.splits, 1u);
    }
    if frame.rules.max_triangles > 0u {
        if tile.level < tree.top {
            count(TRIANGLES, parent.priority, unstitched(tile));
        }
        if priority > 1.0 {
            count(TRIANGLES, priority, -unstitched(tile));
        }
    }
    var index: u32;
    if priority > 1.0 {
        index = tree.levels[tile.level].first_visit + atomicAdd(&work.branches[tile.level], 1u);
    } else {
        index = tree.levels[tile.level + 1u].first_visit - 1u - atomicAdd(&work.leaves[tile.level], 1u);
    }
    let is_far = dispatch.is_far == 1u || priority > 1.0 && !is_near(tile);
    let errors = (bitcast<u32>(record.own.error_m) >> 16u) | bitcast<u32>(error_of(parent));
    let flags = select(0u, HOLES, record.some_holes) | select(0u, FAR, is_far);
    visits[index] = Visit(tile.at.x, tile.at.y, priority, parent.priority, errors | flags);
}

fn visit_level(level: u32, thread: u32, threads: u32) {
    let is_root = level == tree.top;
    let split = select(split_log(level + 1u), 0u, is_root);
    let children = select(atomicLoad(&work.branches[level + 1u]) << (2u * split), 1u, is_root);
    if thread >= children {
        return;
    }
    let threshold = overflow_threshold();
    for (var i = thread; i < children; i += threads) {
        var parent = Visit(0u, 0u, 3e38, 0.0, 0u);
        if !is_root {
            parent = visits[tree.levels[level + 1u].first_visit + (i >> (2u * split))];
        }
        // The nearest child first, so that each level is drawn roughly from front to back.
        let first = place_of(parent) << vec2u(split);
        let nearest = vec2u(frame.view.eye_cell >= vec2i((first + 1u) << vec2u(cells_log(level))));
        let at = first + ((vec2u(i, i >> 1u) ^ nearest) & vec2u(split));
        if parent.errors >> 31u == dispatch.is_far && parent.priority > threshold && all(at < tile_count(level)) {
            visit(TileId(level, at), parent);
        }
    }
}

// One workgroup can wait for itself, so it goes through the levels in one dispatch.
@compute @workgroup_size(WIDE_WORKGROUP)
fn descend_alone(@builtin(local_invocation_index) thread: u32) {
    if thread == 0u && dispatch.is_far == 0u {
        work.report.threshold = 1.0;
        work.eased_threshold = select(work.eased_threshold, 1.0, frame.rules.max_triangles == 0u);
        work.report.priority_scale = frame.view.priority_scale;
    }
    let levels = tree.top + 1u - dispatch.is_far * min(TOP_LEVELS, tree.top + 1u);
    for (var above = levels; above > dispatch.level; above--) {
        visit_level(above - 1u, thread, WIDE_WORKGROUP);
        storageBarrier();
    }
}

@compute @workgroup_size(WORKGROUP)
fn descend(@builtin(global_invocation_id) id: vec3u) {
    visit_level(dispatch.level, id.x, dispatch.threads);
}

// A thread's place among the visits that may be drawn. The finest come first, and so roughly the nearest.
struct Cursor {
    level: u32,
    index: u32,
    leaves: u32,
}

// Carries an index that is past the end of its level over to the next ones. A branch is drawn only
// where the threshold has been raised.
fn seek(level: u32, index: u32, threshold: f32) -> Cursor {
    var cursor = Cursor(level, index, 0u);
    loop {
        cursor.leaves = atomicLoad(&work.leaves[cursor.level]);
        let visited = cursor.leaves + select(0u, atomicLoad(&work.branches[cursor.level]), threshold > 1.0);
        if cursor.index < visited || cursor.level > tree.top {
            break;
        }
        cursor = Cursor(cursor.level + 1u, cursor.index - visited, 0u);
    }
    return cursor;
}

fn visit_at(cursor: Cursor) -> Visit {
    let leaf = tree.levels[cursor.level + 1u].first_visit - 1u - cursor.index;
    let branch = tree.levels[cursor.level].first_visit + cursor.index - cursor.leaves;
    return visits[select(branch, leaf, cursor.index < cursor.leaves)];
}

fn is_drawn(found: Visit, threshold: f32) -> bool {
    return found.parent_priority > threshold && found.priority <= threshold;
}

