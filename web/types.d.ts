// The documents of the API, as openapi.json describes them, and what the page makes of them.

type Vec3 = [number, number, number];
type DoseKind = "expected" | "nominal" | "delivered";

interface Problem { message: string; place?: string; cause?: string; choice?: Choice }
interface Choice { parameter: string; options: { value: string; label: string }[] }
interface About { version: string; notice: string; solvers: string[] }

interface Structure { name: string; type: string; colour: string; file_colour: string; volume_cc?: number; centroid_mm?: Vec3; body?: boolean }
interface Outline { structure: string; polygons: number[][] }
interface Phantom { name: string; description: string; structures: Structure[]; thumbnail: Outline[] }
interface Frame { min_mm: Vec3; max_mm: Vec3; sight_mm: [Vec3, Vec3]; focus_mm: Vec3; origin_mm: Vec3; step_mm: Vec3 }
interface Description {
  source: { phantom?: string };
  position?: string;
  structures: Structure[];
  frame?: Frame;
  thumbnail: Outline[];
  matrices: boolean;
  stored_dose: boolean;
  warnings: string[];
  notes: string[];
}

interface Goal { structure: string; goal: string; weight?: number; hard?: boolean; robustness?: string; priority?: number }
interface Scenario { name?: string; shift: Vec3; probability: number }
interface Derived { name: string; of?: string; margin?: number; ring?: [number, number]; union?: string[]; intersection?: string[]; difference?: string[] }
interface Beams { gantry: number[]; couch: number[]; collimator: number[]; beamlet?: number; isocenter?: Vec3 }
interface Prescription {
  fractions?: number;
  confidence?: number;
  targets?: Record<string, number>;
  beams?: Beams;
  grid?: number;
  uncertainty?: { shift?: number; scenarios?: Scenario[] };
  densities?: Record<string, number>;
  machine?: string;
  sparing?: number;
  smoothing?: number;
  falloff?: number;
  delivery?: { technique?: string; levels?: number };
  structures?: Derived[];
  goals: Goal[];
}
interface Settings { prescription: Prescription; solver: string }
interface Proposal { prescription: Prescription; notes: string[] }

interface Result {
  id: string;
  kind: "plan" | "tradeoff";
  number: number;
  name: string;
  inputs: string;
  created: string;
  summary: { points: number; between?: [number, number]; status?: string; goals: number; met: number };
}
interface Case { id: string; name: string; updated: string; description: Description; settings: Settings; revision: number; inputs: string; results: Result[] }

interface Verdict extends Goal {
  limit: number;
  unit: string;
  value: number;
  met: boolean;
  miss_gy: number;
  price: number;
  nominal: number;
  delivered?: number;
  worst: number;
  worst_scenario: string;
  courses_met: number;
  limiting?: { index: number; position_mm?: Vec3 };
  possible?: number;
}
interface Plan {
  status: string;
  objective: number;
  bound: number;
  iterations: number;
  seconds: { dose: number; solve: number; deliver?: number };
  goals: Verdict[];
  conflict: number[];
  message?: string;
  targets: { structure: string; prescribed_gy: number; conformity: number; homogeneity: number }[];
  warnings: string[];
  prescription: Prescription;
  intensities: number[];
  delivery?: { mu: number; segments: number; beams: { mu: number; segments: number }[] };
}
interface Curve extends Partial<Record<DoseKind | "low" | "high", number[] | null>> { structure: string; volume_cc: number }
interface Histograms { step_gy: number; curves: Curve[] }
interface Beam { beamlets: number[]; u_mm: number[]; v_mm: number[]; aim?: { isocenter_mm: Vec3; source_mm: Vec3 } }
interface View { plan: Plan; settings: Settings; proof: string[]; histograms: Histograms; doses: DoseKind[]; scenarios: number; beams: Beam[] }

interface Job {
  id: number;
  kind: "plan" | "tradeoff" | "blend";
  inputs: string;
  state: "queued" | "running" | "done" | "cancelled" | "failed";
  stage?: string;
  done: number;
  iteration?: number;
  gap?: number;
  preview?: Histograms;
  result?: string;
  problem?: Problem;
}
interface Status { version: number; deleted?: boolean; job: Job | null }

interface Raster { origin_mm: Vec3; step_mm: Vec3; n: Vec3; offset: number; scale: number; levels: string }
interface Slice { axis: number; mm: number; ct: Raster | null; outlines: Outline[] }

/** A raster with its levels unpacked. */
interface Volume extends Omit<Raster, "levels"> { levels: Uint16Array }

/** Values on a plane, along its two axes in their order. */
interface Plane { origin: number[]; step: number[]; n: number[]; values: Float32Array }

/** A dose, as a weighted sum of volumes. */
type Dose = { volume: Volume; weight: number }[];

/** A result, ready to be drawn. */
interface Shown {
  id: string;
  label: string;
  inputs: string | null; // Null for the stored dose, which is never stale.
  view: View;
  kind: DoseKind;
  dose: Dose;
  tradeOff: boolean;
  estimate: boolean; // Its histograms and values are interpolated between two plans.
}

/** A description of an element. */
interface VNode { tag: string; props: Record<string, any>; children: (VNode | string)[] }
type Child = VNode | string | number | false | null | undefined | Child[];
