#include "dsp/acquisition/peak_fitter.h"

#include "dsp/math/carrier_fit.h"
#include "dsp/math/complex_kernels.h"
#include "dsp/math/rotate.h"
#include "dsp/math/statistics.h"

#include <volk/volk.h>

#include <algorithm>
#include <cmath>

namespace gr::gnss_integrity::dsp {

namespace {

constexpr int padding_periods = 2;
// The cross-correlation peak of a strong C/A signal or of a tone in a longer code repeats every
// millisecond.
constexpr double open_code_period_s = 1e-3;
// Any other delay also shows noise that has risen since the grid's epochs.
constexpr int fewest_repeats = 4;
// In one epoch. Once a snapshot is levelled, its noise makes no such peak.
constexpr double sure_snr = 12;
constexpr double cross_peak_share = 0.3;
// Over the noise. It fixes the delay to 0.02 chip, so a strong signal needs only its first epochs.
constexpr double ample_energy = 1000;
// (Epoch, antenna) pairs that tell 33 dB-Hz from noise. An array needs only some epochs for them.
constexpr int screening_looks = 40;

double total_power(const std::vector<antenna_vector>& correlations)
{
    double power = 0;
    for (const auto& vector : correlations) {
        power += inner(vector, vector).real();
    }
    return power;
}

/*! Point k is centred half a point after its start, and sample 0 spans -0.5 to 0.5. */
double first_sample_point(const receiver_config& config)
{
    return 0.5 * snapshot_period(config) / config.epoch_samples();
}

} // namespace

peak_fitter::peak_fitter(const receiver_config& config, const snapshot& white_points)
    : d_config(config), d_period(snapshot_period(config)), d_size(white_points.size())
{
    for (const auto& antenna : white_points.antennas) {
        auto& padded = d_points.emplace_back(d_size + 2 * padding_periods * d_period);
        std::copy(antenna.begin(), antenna.end(), padded.begin() + padding_periods * d_period);
    }
}

snapshot peak_fitter::remainder() const
{
    snapshot points;
    for (const auto& padded : d_points) {
        const auto first = padded.begin() + padding_periods * d_period;
        points.antennas.emplace_back(first, first + d_size);
    }
    return points;
}

const float* peak_fitter::replica(int prn, int delay_step)
{
    if (prn != d_replica_prn) {
        d_replica_prn = prn;
        d_replicas = {};
    }
    auto& points = d_replicas[delay_step];
    if (points.empty()) {
        points = resampled_replica(d_config.replica(prn), d_period, 1.0 * delay_step / delay_steps);
    }
    return points.data();
}

std::pair<int, const float*> peak_fitter::locate(const trial& at, int epoch)
{
    // The replica is not stretched, so it is lined up at the middle of the epoch.
    const double length = d_period / code_rate_ratio(d_config, at.doppler_hz);
    const double start = at.start_point + (epoch + 0.5) * length - 0.5 * d_period;
    const long fine = std::lround((start + padding_periods * d_period) * delay_steps);
    return {fine / delay_steps, replica(at.prn, fine % delay_steps)};
}

int peak_fitter::whole_epochs(const trial& at) const
{
    return static_cast<int>((d_size + 1 - at.start_point) / d_period);
}

volk::vector<cfloat> peak_fitter::carrier(double doppler_hz) const
{
    volk::vector<cfloat> phasors(d_period, 1);
    rotate(phasors.data(), phasors.data(), d_period, 0, doppler_hz * d_config.epoch_s / d_period);
    return phasors;
}

std::vector<antenna_vector> peak_fitter::correlate(const trial& at, epoch_range epochs, int parts)
{
    const auto phasors = carrier(at.doppler_hz);
    const double cycles_per_point = at.doppler_hz * d_config.epoch_s / d_period;
    const int part_points = d_period / parts;
    volk::vector<cfloat> reference(d_period);
    std::vector<antenna_vector> correlations(epochs.count * parts);
    for (int epoch = 0; epoch < epochs.count; ++epoch) {
        const auto [first, code] = locate(at, epochs.first + epoch);
        volk_32fc_32f_multiply_32fc(reference.data(), phasors.data(), code, d_period);
        const cdouble unwind = std::polar(1.0, -two_pi * cycles_per_point * first);
        for (int part = 0; part < parts; ++part) {
            for (std::size_t antenna = 0; antenna < d_points.size(); ++antenna) {
                const cfloat sum =
                    kernels::conjugate_dot(&d_points[antenna][first + part * part_points],
                                           &reference[part * part_points],
                                           part_points);
                correlations[epoch * parts + part][antenna] = cdouble(sum) * unwind;
            }
        }
    }
    return correlations;
}

double peak_fitter::fit_coarse_doppler(trial& at, epoch_range epochs)
{
    constexpr int parts = 4;
    constexpr int steps_a_side = 4;
    constexpr double step_cycles = 0.15;
    const auto correlations = correlate(at, epochs, parts);
    std::array<double, 2 * steps_a_side + 1> power{};
    for (int step = 0; step <= 2 * steps_a_side; ++step) {
        const cdouble turn = std::polar(1.0, two_pi * (step - steps_a_side) * step_cycles / parts);
        for (int epoch = 0; epoch < epochs.count; ++epoch) {
            for (int antenna = 0; antenna < d_config.antenna_count; ++antenna) {
                cdouble sum = 0;
                for (int part = 0; part < parts; ++part) {
                    sum = sum * turn + correlations[epoch * parts + part][antenna];
                }
                power[step] += std::norm(sum);
            }
        }
    }
    const int best = std::max_element(power.begin() + 1, power.end() - 1) - power.begin();
    const double steps =
        best - steps_a_side + parabola_peak(power[best - 1], power[best], power[best + 1]);
    at.doppler_hz += steps * step_cycles / d_config.epoch_s;
    return power[best];
}

double peak_fitter::first_energy(trial& at, int epochs, const candidate& cell, double least_energy)
{
    // Noise does not make so strong a cell: if the last epochs lack it, samples were lost.
    // Chosen; checked by tests/end_to_end/test_unmarked_breaks.py.
    constexpr double sure_strength = 8;
    const int antennas = d_config.antenna_count;
    const auto energy_in_last = [&](int count) {
        return (fit_coarse_doppler(at, {epochs - count, count}) / cell.noise - count * antennas) *
               epochs / count;
    };
    // The last epochs, because the grid chose this cell for its noise in the first.
    const int screened = (screening_looks + antennas - 1) / antennas;
    if (2 * screened <= epochs + 1) {
        const double energy = energy_in_last(screened);
        if ((energy < least_energy && cell.strength < sure_strength) || energy > ample_energy) {
            return energy;
        }
    }
    return energy_in_last(epochs);
}

void peak_fitter::fit_delay(trial& at, epoch_range epochs)
{
    constexpr double step_points = 0.5;
    const auto amplitude = [&](double shift) {
        return std::sqrt(
            total_power(correlate({at.prn, at.doppler_hz, at.start_point + shift}, epochs, 1)));
    };
    at.start_point +=
        step_points * parabola_peak(amplitude(-step_points), amplitude(0), amplitude(step_points));
}

void peak_fitter::refine(trial& at, epoch_range epochs)
{
    fit_delay(at, epochs);
    fit_delay(at, epochs);
    fit_coarse_doppler(at, epochs);
}

presence peak_fitter::presence_in(const std::vector<antenna_vector>& correlations,
                                  double noise) const
{
    std::vector<double> snrs(correlations.size());
    std::transform(correlations.begin(), correlations.end(), snrs.begin(), [&](const auto& vector) {
        return inner(vector, vector).real() / (d_config.antenna_count * noise) - 1;
    });
    return presence(std::move(snrs));
}

double peak_fitter::repeated_power(const trial& at, epoch_range epochs)
{
    const int repeats =
        std::max<int>(std::lround(d_config.epoch_s / open_code_period_s), fewest_repeats);
    double power = 0;
    for (int repeat = 1; repeat < repeats; ++repeat) {
        const double start =
            std::fmod(at.start_point + 1.0 * repeat * d_period / repeats, d_period);
        power += total_power(correlate({at.prn, at.doppler_hz, start}, epochs, 1)) / (repeats - 1);
    }
    return power;
}

std::optional<fitted_peak> peak_fitter::confirm(const candidate& cell, double tail)
{
    trial at{cell.prn, cell.doppler_hz, cell.start_point};
    const int epochs = whole_epochs(at);
    if (epochs < 1) {
        return {};
    }
    const int looks = epochs * d_config.antenna_count;
    const double threshold = gamma_quantile(looks, tail);
    // Refining the delay cannot win back more than this.
    constexpr double largest_delay_loss = 0.6;
    const double least_energy = largest_delay_loss * (threshold - looks);
    const double energy = first_energy(at, epochs, cell, least_energy);
    if (energy < least_energy) {
        return {};
    }
    const int fitted_count = std::ceil(epochs * std::clamp(ample_energy / energy, 0.25, 1.0));
    const trial coarse = at;
    refine(at, {0, fitted_count});
    auto correlations = correlate(at, {0, epochs}, 1);
    presence present = presence_in(correlations, cell.noise);
    if (present.first_epoch() > 0 || present.end_epoch() < fitted_count) {
        at = coarse;
        refine(at, {present.first_epoch(), present.end_epoch() - present.first_epoch()});
        correlations = correlate(at, {0, epochs}, 1);
        present = presence_in(correlations, cell.noise);
    }
    const double power = total_power(correlations) / cell.noise;
    const bool doubtful = d_config.epoch_s > open_code_period_s || power < sure_snr * looks;
    if (power < threshold || (doubtful && repeated_power(at, {0, epochs}) / cell.noise - looks >
                                              cross_peak_share * (power - looks))) {
        return {};
    }

    antenna_matrix scatter{};
    for (const auto& vector : correlations) {
        add_outer(scatter, vector, 1, d_config.antenna_count);
    }
    peak found;
    found.signature = principal_vector(scatter, d_config.antenna_count);
    std::vector<cdouble> prompts(epochs);
    std::transform(correlations.begin(),
                   correlations.end(),
                   prompts.begin(),
                   [&](const auto& vector) { return inner(found.signature, vector); });
    for (cdouble& value : found.signature) {
        value *= std::sqrt(power - looks);
    }
    found.prn = at.prn;
    found.doppler_hz = at.doppler_hz + fit_carrier(prompts).cycles_per_epoch / d_config.epoch_s;
    const double periods = (first_sample_point(d_config) - at.start_point) / d_period *
                           code_rate_ratio(d_config, found.doppler_hz);
    found.code_phase_chips = (periods - std::floor(periods)) * d_config.code_chips;
    found.integration_s = epochs * d_config.epoch_s;
    found.start_s = present.first_epoch() * d_config.epoch_s;
    found.ended = present.end_epoch() < epochs;
    return fitted_peak{found, present};
}

void peak_fitter::subtract(const peak& signal)
{
    const double periods_left = 1 - signal.code_phase_chips / d_config.code_chips;
    const trial at{signal.prn,
                   signal.doppler_hz,
                   first_sample_point(d_config) +
                       periods_left * d_period / code_rate_ratio(d_config, signal.doppler_hz)};
    const auto phasors = carrier(at.doppler_hz);
    const int data_start = padding_periods * d_period;
    volk::vector<cfloat> reference(d_period);
    for (int epoch = -1; epoch <= whole_epochs(at); ++epoch) {
        const auto [first, code] = locate(at, epoch);
        const int skipped = std::max(data_start - first, 0);
        const int count = std::min(d_period, data_start + d_size - first) - skipped;
        if (count <= 0) {
            continue;
        }
        volk_32fc_32f_multiply_32fc(reference.data(), &phasors[skipped], code + skipped, count);
        float energy = 0;
        volk_32f_x2_dot_prod_32f(&energy, code + skipped, code + skipped, count);
        for (auto& antenna : d_points) {
            cfloat* const points = &antenna[first + skipped];
            const cfloat amplitude =
                kernels::conjugate_dot(points, reference.data(), count) / std::max(energy, 1.0F);
            kernels::add_scaled(reference.data(), -amplitude, count, points);
        }
    }
}

} // namespace gr::gnss_integrity::dsp
