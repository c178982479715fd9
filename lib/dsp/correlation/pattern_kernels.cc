#include "dsp/correlation/pattern_kernels.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/correlation/pattern_kernels.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include "dsp/math/vector_steps.h"

HWY_BEFORE_NAMESPACE();
namespace gr::gnss_integrity::dsp::kernels::HWY_NAMESPACE {

/*! All the loads come before the stores, which is quicker. `keep` masks the last two vectors. */
template <int Vectors, bool Masked>
HWY_INLINE void
add_block(const float* input, vector cos, vector sin, const vector* keep, float* bin)
{
    vector totals[Vectors];
#pragma GCC unroll 16
    for (int index = 0; index < Vectors; ++index) {
        vector samples = load_once(input + index * lanes);
        if (Masked && index >= Vectors - 2) {
            samples = hn::And(samples, keep[index - (Vectors - 2)]);
        }
        totals[index] = add_turned(samples, cos, sin, hn::Load(tag, bin + index * lanes));
    }
#pragma GCC unroll 16
    for (int index = 0; index < Vectors; ++index) {
        hn::Store(totals[index], tag, bin + index * lanes);
    }
}

constexpr int block_vectors = 5;
constexpr int batch_pieces = 256;

/*! How a piece ends, and how the carrier turns from it to the next. */
struct piece_end {
    vector keep[2];
    vector turn_cos;
    vector turn_sin;
};

struct piece_batch {
    int count;
    int32_t input_offset[batch_pieces];
    int32_t bin_offset[batch_pieces];
    int32_t end_index[batch_pieces];
};

/*! For each length, without and with a change of sign. */
void plan_ends(const piece_bins& to, piece_end* ends)
{
    for (int index = 0; index < 2 * piece_lengths; ++index) {
        const int piece_floats = (to.shortest_samples + index / 2) * to.rows.sample_floats;
        for (int last = 0; last < 2; ++last) {
            const int kept = piece_floats - to.rows.row_floats + (2 - last) * lanes;
            ends[index].keep[last] =
                hn::VecFromMask(tag, hn::FirstN(tag, std::clamp(kept, 0, lanes)));
        }
        const cfloat turn = index % 2 == 0 ? to.turns[index / 2] : -to.turns[index / 2];
        ends[index].turn_cos = hn::Set(tag, turn.real());
        ends[index].turn_sin = alternate(turn.imag(), -turn.imag(), 0);
    }
}

void plan_batch(const piece_bins& to, const pieces& run, int first, piece_batch& batch)
{
    const hn::RebindToSigned<floats_tag> integers;
    const auto all = [&](int value) { return hn::Set(integers, value); };
    const auto widened = [&](const uint8_t* bytes) {
        return hn::PromoteTo(integers, hn::LoadU(hn::Rebind<uint8_t, floats_tag>(), bytes));
    };
    const phase_rows rows = to.rows;
    const auto shortest = all(to.shortest_samples);
    const pieces from = run;
    for (int slot = 0, count = batch.count; slot < count; slot += lanes) {
        const int piece = first + slot;
        const auto place = hn::LoadU(integers, from.places + piece);
        const auto start = hn::ShiftRight<place_bits>(place);
        const auto end = hn::ShiftRight<place_bits>(hn::LoadU(integers, from.places + piece + 1));
        const auto extra = hn::Clamp(end - start - shortest, all(0), all(piece_lengths - 1));
        const auto fraction = place & all((1 << place_bits) - 1);
        const auto phase = hn::ShiftRight<place_bits>(fraction * all(rows.phases - 1) +
                                                      widened(from.dither + piece));
        // A pattern and its negative share a bin. The oldest element's sign rides on the
        // carrier, and the bin's top bit says whether the next piece's differs.
        const auto pattern = widened(from.patterns + piece);
        const auto bin = hn::Min(pattern, all(2 * pattern_bins - 1) - pattern);
        const auto row = bin * all(rows.phases) + phase;
        hn::StoreU(start * all(rows.sample_floats), integers, batch.input_offset + slot);
        hn::StoreU(row * all(rows.row_floats), integers, batch.bin_offset + slot);
        hn::StoreU(extra + extra + hn::ShiftRight<pattern_elements - 2>(bin),
                   integers,
                   batch.end_index + slot);
    }
}

/*! A row is whole blocks and a last one, whose size the recursion finds. */
template <int LastVectors = 2>
void add_batch(const phase_rows& rows,
               const float* input,
               const piece_batch& batch,
               const piece_end* ends,
               vector* carrier)
{
    const int block_floats = rows.row_floats - LastVectors * lanes;
    if constexpr (LastVectors <= block_vectors) {
        if (block_floats % (block_vectors * lanes) != 0) {
            add_batch<LastVectors + 1>(rows, input, batch, ends, carrier);
            return;
        }
    }
    float* const bins = rows.values;
    vector cos = carrier[0];
    vector sin = carrier[1];
    for (int piece = 0, count = batch.count; piece < count; ++piece) {
        const float* samples = input + batch.input_offset[piece];
        float* bin = bins + batch.bin_offset[piece];
        const piece_end& end = ends[batch.end_index[piece]];
        for (int index = 0; index < block_floats; index += block_vectors * lanes) {
            add_block<block_vectors, false>(samples + index, cos, sin, nullptr, bin + index);
        }
        add_block<LastVectors, true>(
            samples + block_floats, cos, sin, end.keep, bin + block_floats);
        const vector next_cos = hn::NegMulAdd(sin, end.turn_sin, cos * end.turn_cos);
        sin = hn::MulAdd(cos, end.turn_sin, sin * end.turn_cos);
        cos = next_cos;
    }
    carrier[0] = cos;
    carrier[1] = sin;
}

void add_pieces(const piece_bins& to, const float* input, const pieces& run, cfloat phasor)
{
    piece_end ends[2 * piece_lengths];
    plan_ends(to, ends);
    const cfloat first = run.patterns[0] < pattern_bins ? phasor : -phasor;
    vector carrier[] = {hn::Set(tag, first.real()), alternate(first.imag(), -first.imag(), 0)};
    piece_batch batch;
    for (int done = 0; done < run.count; done += batch_pieces) {
        batch.count = std::min(batch_pieces, run.count - done);
        plan_batch(to, run, done, batch);
        add_batch(to.rows, input, batch, ends, carrier);
    }
}

void empty_bins(const phase_rows& bins, const float* cosine, const float* sine, float* sums)
{
    const phase_rows rows = bins;
    const int pattern_floats = rows.row_floats * rows.phases;
    for (int phase = 0; phase < rows.phases; ++phase) {
        for (int index = 0; index < rows.row_floats; index += lanes) {
            vector totals[pattern_elements];
            set_to_zero(totals);
#pragma GCC unroll 8
            for (int pattern = 0; pattern < pattern_bins; ++pattern) {
                float* bin =
                    rows.values + pattern * pattern_floats + phase * rows.row_floats + index;
                const vector value = hn::Load(tag, bin);
                hn::Store(hn::Zero(tag), tag, bin);
#pragma GCC unroll 4
                for (int age = 0; age < pattern_elements; ++age) {
                    totals[age] =
                        (pattern >> age & 1) != 0 ? totals[age] - value : totals[age] + value;
                }
            }
            const vector cos = hn::Load(tag, cosine + index);
            const vector sin = hn::Load(tag, sine + index);
#pragma GCC unroll 4
            for (int age = 0; age < pattern_elements; ++age) {
                hn::Store(add_turned(totals[age], cos, sin, hn::Zero(tag)),
                          tag,
                          sums + (phase * pattern_elements + age) * rows.row_floats + index);
            }
        }
    }
}

} // namespace gr::gnss_integrity::dsp::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::gnss_integrity::dsp::kernels {

HWY_EXPORT(add_pieces);
HWY_EXPORT(empty_bins);

void add_pieces(const piece_bins& to, const float* input, const pieces& run, cfloat phasor)
{
    HWY_DYNAMIC_DISPATCH(add_pieces)(to, input, run, phasor);
}

void empty_bins(const phase_rows& bins, const float* cosine, const float* sine, float* sums)
{
    HWY_DYNAMIC_DISPATCH(empty_bins)(bins, cosine, sine, sums);
}

} // namespace gr::gnss_integrity::dsp::kernels
#endif
