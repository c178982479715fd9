#include "dsp/correlation/pattern_sums.h"

#include "dsp/correlation/pattern_kernels.h"

#include <cmath>

namespace gr::gnss_integrity::dsp {

using kernels::pattern_elements;

namespace {

// On wider vectors `edge_sums` is quick enough, and this has not been timed.
constexpr int most_lanes = 8;
// Rounding to a phase may overstep it by 1/12 sample, where the filter is all but zero.
constexpr double least_slack_samples = 0.5;

double element_samples(const receiver_config& config)
{
    return config.epoch_samples() / config.replicas[0].size();
}

double slack_samples(const receiver_config& config)
{
    const double span = latest_reach_samples(config) - earliest_reach_samples(config);
    return (pattern_elements - 1) * element_samples(config) - span;
}

/*! How far the distance between two pieces' places, held as floats, can be from nominal. */
double spread_samples(const receiver_config& config)
{
    const double rounding = 3e-7 * config.epoch_samples() + 2.0 / (1 << kernels::place_bits);
    return element_samples(config) * epoch_timing::most_stretch + rounding;
}

} // namespace

bool pattern_sums::suits(const receiver_config& config)
{
    const int lanes = kernels::float_lanes();
    return lanes <= most_lanes && 2 * interleaved_columns(config.antenna_count) <= lanes &&
           slack_samples(config) >= least_slack_samples &&
           spread_samples(config) < (kernels::piece_lengths - 2) / 2.0;
}

pattern_sums::pattern_sums(const receiver_config& config)
    : epoch_sums(config), d_element_samples(element_samples(config)),
      // One more, since a piece starts at the whole sample before its place.
      d_piece_delay_samples(earliest_reach_samples(config) - slack_samples(config) / 2 + 1),
      d_places(config.replicas[0].size() + pattern_elements + kernels::max_lanes)
{
    d_phases = round_up(std::ceil(least_steps_per_sample(config)) + 1, 2);
    const double spread = spread_samples(config);
    d_shortest_samples = std::floor(d_element_samples - spread);
    const int longest_samples = std::ceil(d_element_samples + spread);
    const int lanes = kernels::float_lanes();
    d_piece_floats = round_up(std::max(longest_samples * d_sample_floats, 2 * lanes), lanes);
    d_lags = pattern_elements * d_piece_floats / d_sample_floats;
    d_lead_samples = -std::floor(d_piece_delay_samples);
    d_trail_samples =
        std::ceil(d_piece_delay_samples + (pattern_elements - 1) * d_element_samples) + 1;

    const int bin_floats = kernels::pattern_bins * d_phases * d_piece_floats;
    d_bins = hwy::AllocateAligned<float>(bin_floats);
    std::fill_n(d_bins.get(), bin_floats, 0.0F);
    d_ramp = hwy::AllocateAligned<float>(2 * d_piece_floats);
}

double pattern_sums::weight(const step_response& step, double delay, int phase, int lag) const
{
    const int piece_lags = d_lags / pattern_elements;
    const int age = lag / piece_lags;
    const double after_place = lag % piece_lags - phase / (d_phases - 1.0);
    const double time = d_piece_delay_samples + age * d_element_samples + after_place - delay;
    return step(time) - step(time - d_element_samples);
}

void pattern_sums::fold(const cfloat* samples,
                        const code_tables& code,
                        const epoch_timing& at,
                        float* sums,
                        data_component& /*data*/)
{
    constexpr int steps = 1 << kernels::place_bits;
    // The weights take the elements to be of nominal length. That costs about 1e-4 of the peak
    // at a Doppler of 50 kHz.
    const int places = d_places.size() - kernels::max_lanes;
    const float first = (d_lead_samples + at.start_samples + d_piece_delay_samples) * steps + 0.5;
    const float spacing = at.length_samples * steps / (places - pattern_elements);
    for (int piece = 0; piece < places; ++piece) {
        d_places[piece] = first + spacing * piece;
    }

    kernels::piece_bins bins{
        {d_sample_floats, d_piece_floats, d_phases, d_bins.get()}, d_shortest_samples, {}};
    const cdouble sample_turn = at.turn_over(1);
    cdouble piece_turn = at.turn_over(d_shortest_samples);
    for (cfloat& turn : bins.turns) {
        turn = piece_turn;
        piece_turn *= sample_turn;
    }
    const auto* input = reinterpret_cast<const float*>(samples) - d_lead_samples * d_sample_floats;
    for (const pattern_run& run : code.runs) {
        const kernels::pieces pieces{
            &d_places[run.first_piece], run.patterns.data(), run.dither.data(), run.count};
        const auto phasor = cfloat(at.phasor_at(*pieces.places / steps - d_lead_samples));
        kernels::add_pieces(bins, input, pieces, phasor * run.weight);
    }

    float* const cosine = d_ramp.get();
    float* const sine = cosine + d_piece_floats;
    kernels::spread_carrier(
        1, sample_turn, d_piece_floats / d_sample_floats, d_sample_floats, cosine, sine);
    kernels::empty_bins(bins.rows, cosine, sine, sums);
}

} // namespace gr::gnss_integrity::dsp
