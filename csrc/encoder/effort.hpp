// How hard mode decision looks. Python's presets set every field; python/mvrc/_encoding/presets.py says
// what each one means.
#pragma once

namespace mvrc {

#define MVRC_EFFORT_FIELDS(FIELD)      \
  FIELD(float, lambda_scale)           \
  FIELD(float, search_lambda_scale)    \
  FIELD(float, qp_hysteresis)          \
  FIELD(float, dead_zone)              \
  FIELD(float, skip_at_once)           \
  FIELD(float, skip_if_clean)          \
  FIELD(float, floor_share)            \
  FIELD(float, reference_margin)       \
  FIELD(float, lookahead_margin)       \
  FIELD(int, star_radius)              \
  FIELD(int, quarter_steps)            \
  FIELD(int, joint_rounds)             \
  FIELD(float, joint_margin)           \
  FIELD(float, split_above)            \
  FIELD(float, split_clean_above)      \
  FIELD(float, split_reference_margin) \
  FIELD(float, halves_margin)          \
  FIELD(float, rd_margin)              \
  FIELD(int, rd_alternatives)          \
  FIELD(int, rd_vector_rounds)         \
  FIELD(int, small_transform)          \
  FIELD(int, checks_ringing)           \
  FIELD(float, intra_margin)           \
  FIELD(float, intra4_above)           \
  FIELD(int, intra_candidates)         \
  FIELD(float, intra_candidate_margin) \
  FIELD(int, exhaustive)

struct Effort {
#define MVRC_DECLARE(type, name) type name = 0;
  MVRC_EFFORT_FIELDS(MVRC_DECLARE)
#undef MVRC_DECLARE
};

}  // namespace mvrc
