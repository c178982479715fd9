#include "dsp/acquisition/search.h"

#include "dsp/acquisition/peak_fitter.h"
#include "dsp/acquisition/search_grid.h"
#include "dsp/excision/tone_excision.h"
#include "dsp/math/complex_kernels.h"

#include <sys/resource.h>
#include <volk/volk.h>

#include <algorithm>
#include <cmath>
#include <future>

namespace gr::gnss_integrity::dsp {

namespace {

// Below this lie the cross-correlation peaks of signals that are not searched for.
constexpr double weakest_cn0_dbhz = 31;
// A weaker signal's cross-correlation stays below that floor by itself.
constexpr double cross_correlating_cn0_dbhz = 40;
// A stronger one's cross-correlation peaks can crowd a faint satellite out of the candidates.
constexpr double masking_cn0_dbhz = 48;
constexpr double strongest_cross_peak_dbhz = 36;
// The highest cross-correlation peak of a search, over the steady noise of its row. The worst pair
// of C/A codes reaches 15. Chosen; checked by tests/acquisition/test_false_peaks.py.
constexpr double steady_noise_peak_ratio = 20;
// Enough for a second peak of 45 dB-Hz. The cross-correlation peaks of a weaker one stay far below
// the floor.
constexpr double second_peak_effort = 0.1;
constexpr double largest_clock_error = 100e-6;

/*! Enough (epoch, antenna) pairs to put a 36 dB-Hz signal among the candidates. */
int looks_for(const receiver_config& config, double effort)
{
    return std::max(1L, std::lround(effort * 24 * std::pow(1e-3 / config.epoch_s, 1.25)));
}

noise_factors measure_noise(const snapshot& points)
{
    const int antennas = static_cast<int>(points.antennas.size());
    antenna_matrix covariance{};
    for (int row = 0; row < antennas; ++row) {
        for (int column = 0; column <= row; ++column) {
            const cfloat sum = kernels::conjugate_dot(
                points.antennas[row].data(), points.antennas[column].data(), points.size());
            covariance[row][column] = cdouble(sum) / std::max(1.0 * points.size(), 1.0);
            covariance[column][row] = std::conj(covariance[row][column]);
        }
    }
    return {covariance, antennas};
}

snapshot whiten(const snapshot& points, const noise_factors& noise)
{
    snapshot white;
    const int size = points.size();
    for (std::size_t row = 0; row < points.antennas.size(); ++row) {
        cfloat* const output = white.antennas.emplace_back(size).data();
        for (std::size_t column = 0; column <= row; ++column) {
            kernels::add_scaled(
                points.antennas[column].data(), cfloat(noise.whitening[row][column]), size, output);
        }
    }
    return white;
}

/*! Gives every millisecond the same power. A jammer that sets in after the grid's few epochs, or
 * that pulses, would otherwise confirm every candidate. */
snapshot levelled(snapshot white)
{
    constexpr int block_points = 2048;
    constexpr double steady_power = 1.15;
    for (int first = 0; first < white.size(); first += block_points) {
        const int count = std::min(block_points, white.size() - first);
        double power = 0;
        for (const auto& antenna : white.antennas) {
            const cfloat sum = kernels::conjugate_dot(&antenna[first], &antenna[first], count);
            power += sum.real() / (1.0 * count * white.antennas.size());
        }
        if (power > steady_power || (power > 0 && power < 1 / steady_power)) {
            const auto gain = static_cast<float>(1 / std::sqrt(power));
            for (auto& antenna : white.antennas) {
                auto* const values = reinterpret_cast<float*>(&antenna[first]);
                volk_32f_s32f_multiply_32f(values, values, gain, 2 * count);
            }
        }
    }
    return white;
}

std::vector<candidate> gather_candidates(const search_grid& grid,
                                         const std::vector<search_request>& requests,
                                         const search_options& options)
{
    std::vector<std::vector<candidate>> found(requests.size());
    std::atomic<std::size_t> next = 0;
    const auto work = [&] {
        for (std::size_t index = next++; index < requests.size(); index = next++) {
            if (!options.is_cancelled()) {
                found[index] = grid.candidates(requests[index], options.cancelled);
            }
        }
    };
    std::vector<std::future<void>> helpers;
    for (int thread = 1; thread < options.threads; ++thread) {
        helpers.push_back(std::async(std::launch::async, work));
    }
    work();
    for (auto& helper : helpers) {
        helper.get();
    }
    std::vector<candidate> all;
    for (const auto& cells : found) {
        all.insert(all.end(), cells.begin(), cells.end());
    }
    std::stable_sort(all.begin(), all.end(), [](const candidate& a, const candidate& b) {
        return a.strength > b.strength;
    });
    return all;
}

/*! Turns a whitened signature into one in units of each antenna's own noise, and sets C/N0. */
void unwhiten(peak& found, const noise_factors& noise, int antennas)
{
    found.signature = times(noise.colouring, found.signature);
    for (int antenna = 0; antenna < antennas; ++antenna) {
        found.signature[antenna] /= std::sqrt(noise.covariance[antenna][antenna].real());
    }
    const double energy = inner(found.signature, found.signature).real() / antennas;
    found.cn0_dbhz = 10 * std::log10(energy / found.integration_s);
}

/*! Whether other signals could have made a peak of this SNR an epoch. Those that were subtracted
 * after the grid was made no longer count. */
bool is_cross_correlation(const receiver_config& config,
                          const search_grid& grid,
                          const peak_fitter& fitter,
                          const candidate& cell,
                          double snr)
{
    const auto explains_it = [&](const search_grid& cells) {
        return snr * cell.noise < steady_noise_peak_ratio * cells.steady_noise(cell);
    };
    return snr < steady_noise_peak_ratio && explains_it(grid) &&
           explains_it(search_grid(config, fitter.remainder(), looks_for(config, 1)));
}

/*! Of two peaks of a PRN that are never there together, only the later. */
std::vector<peak> latest_peaks(const std::vector<fitted_peak>& finds, int peaks_per_prn)
{
    std::vector<peak> peaks;
    for (const fitted_peak& found : finds) {
        const auto same_prn = [&](const peak& other) { return other.prn == found.signal.prn; };
        const auto replaces_it = [&](const fitted_peak& other) {
            const bool later = other.present.outlasts(found.present) ||
                               (&other < &found && !found.present.outlasts(other.present));
            return same_prn(other.signal) && later && !other.present.overlaps(found.present);
        };
        if (std::none_of(finds.begin(), finds.end(), replaces_it) &&
            std::count_if(peaks.begin(), peaks.end(), same_prn) < peaks_per_prn) {
            peaks.push_back(found.signal);
        }
    }
    return peaks;
}

double strongest_dbhz(const search_result& result)
{
    double strongest = 0;
    for (const peak& found : result.peaks) {
        strongest = std::max(strongest, found.cn0_dbhz);
    }
    return strongest;
}

} // namespace

search_result search(const receiver_config& config,
                     const snapshot& raw_points,
                     const std::vector<search_request>& requests,
                     const search_options& options)
{
    const int antennas = config.antenna_count;
    const snapshot points = without_tones(raw_points, snapshot_period(config));
    const noise_factors noise = measure_noise(points);
    search_result result;
    for (int row = 0; row < antennas; ++row) {
        for (int column = 0; column < antennas; ++column) {
            result.noise_correlation[row][column] =
                noise.covariance[row][column] /
                std::sqrt((noise.covariance[row][row] * noise.covariance[column][column]).real());
        }
    }
    peak_fitter fitter(config, levelled(whiten(points, noise)));
    auto known = options.known.begin();
    const auto subtract_known = [&](double down_to_dbhz) {
        const auto first = known;
        for (; known != options.known.end() && known->cn0_dbhz >= down_to_dbhz; ++known) {
            fitter.subtract(*known);
        }
        return known != first;
    };
    subtract_known(masking_cn0_dbhz);
    const search_grid grid(config, fitter.remainder(), looks_for(config, options.effort));

    // Refining a cell's delay and Doppler gives noise about four more chances.
    const double cells = 4.0 * config.prn_count() * snapshot_period(config) *
                         search_grid::rows(config, config.doppler_span_hz);
    const double tail = config.search_false_alarm_probability / cells;
    std::vector<fitted_peak> finds;
    for (const candidate& cell : gather_candidates(grid, requests, options)) {
        if (options.is_cancelled()) {
            break;
        }
        const auto takes_a_place = [&](const fitted_peak& other) {
            return other.signal.prn == cell.prn && !other.signal.ended;
        };
        if (std::count_if(finds.begin(), finds.end(), takes_a_place) >= options.peaks_per_prn) {
            continue;
        }
        auto found = fitter.confirm(cell, tail);
        // Subtracting the rest costs as much as the grid, so it waits until something is there.
        if (found && subtract_known(0)) {
            found = fitter.confirm(cell, tail);
        }
        // A fit can climb the skirt of a peak that is already taken.
        const auto same_peak = [&](const fitted_peak& other) {
            return other.signal.prn == cell.prn &&
                   !are_resolved(config, other.signal, found->signal);
        };
        if (!found || std::any_of(finds.begin(), finds.end(), same_peak)) {
            continue;
        }
        peak& signal = found->signal;
        const double cn0_hz =
            inner(signal.signature, signal.signature).real() / antennas / signal.integration_s;
        const double whitened_cn0_dbhz = 10 * std::log10(cn0_hz);
        if (whitened_cn0_dbhz < weakest_cn0_dbhz) {
            continue;
        }
        if (is_cross_correlation(config, grid, fitter, cell, cn0_hz * config.epoch_s)) {
            result.masked = true;
            continue;
        }
        unwhiten(signal, noise, antennas);
        if (whitened_cn0_dbhz >= cross_correlating_cn0_dbhz) {
            fitter.subtract(signal);
        }
        finds.push_back(std::move(*found));
    }
    result.peaks = latest_peaks(finds, options.peaks_per_prn);
    return result;
}

search_result sweep(const receiver_config& config,
                    const snapshot& points,
                    const std::vector<search_request>& requests,
                    double centre_hz,
                    search_options options)
{
    auto result = search(config, points, requests, options);
    const auto faint = [](const peak& found) { return found.cn0_dbhz < strongest_cross_peak_dbhz; };
    const bool doubtful =
        result.masked || std::any_of(result.peaks.begin(), result.peaks.end(), faint);
    if (options.known.empty() || !doubtful) {
        return result;
    }
    std::vector<search_request> in_view(options.known.size());
    std::transform(
        options.known.begin(), options.known.end(), in_view.begin(), [&](const peak& it) {
            return search_request{it.prn, centre_hz, config.doppler_span_hz};
        });
    search_options quick = options;
    quick.effort = second_peak_effort;
    const auto second_peaks = search(config, points, in_view, quick).peaks;
    if (second_peaks.empty()) {
        return result;
    }
    options.known.insert(options.known.end(), second_peaks.begin(), second_peaks.end());
    sort_strongest_first(options.known);
    return search(config, points, requests, options);
}

std::vector<search_request> whole_sky(const receiver_config& config, double centre_hz)
{
    std::vector<search_request> requests;
    requests.reserve(config.prn_count());
    for (int index = 0; index < config.prn_count(); ++index) {
        requests.push_back({config.prn_at(index), centre_hz, config.doppler_span_hz});
    }
    return requests;
}

double widest_span_hz(const receiver_config& config)
{
    return (largest_clock_error + largest_satellite_doppler) * config.carrier_hz;
}

double sky_centre_hz(const receiver_config& config, const std::vector<peak>& peaks)
{
    if (peaks.empty()) {
        return 0;
    }
    const auto [lowest, highest] =
        std::minmax_element(peaks.begin(), peaks.end(), [](const peak& a, const peak& b) {
            return a.doppler_hz < b.doppler_hz;
        });
    const double extreme_hz = std::max(-lowest->doppler_hz, highest->doppler_hz);
    const bool clock_is_off = extreme_hz > 1.2 * largest_satellite_doppler * config.carrier_hz;
    return clock_is_off ? (lowest->doppler_hz + highest->doppler_hz) / 2 : 0;
}

search_result survey(const receiver_config& config,
                     const snapshot& points,
                     double centre_hz,
                     const search_options& options)
{
    auto result = search(config, points, whole_sky(config, centre_hz), options);
    // A few faint peaks may be mere cross-correlation peaks of satellites beyond the span.
    if (strongest_dbhz(result) < strongest_cross_peak_dbhz && !options.is_cancelled()) {
        // One strong satellite is enough to find the clock, so this pass is a quick one.
        search_options quick = options;
        quick.effort = 0.17 * snapshot_period(config) / search_grid::transform_size(config);
        auto requests = whole_sky(config, 0);
        requests.resize(config.prn_count() - config.companion_count);
        for (auto& request : requests) {
            request.span_hz = widest_span_hz(config);
        }
        auto wide = search(config, points, requests, quick);
        if (strongest_dbhz(wide) > strongest_dbhz(result) + 3) {
            result = std::move(wide);
        }
    }
    for (int pass = 0; pass < 2 && !result.peaks.empty() && !options.is_cancelled(); ++pass) {
        const double better_hz = sky_centre_hz(config, result.peaks);
        if (std::abs(better_hz - centre_hz) < 0.2 * config.doppler_span_hz) {
            break;
        }
        centre_hz = better_hz;
        result = search(config, points, whole_sky(config, centre_hz), options);
    }
    return result;
}

// Only Linux gives each thread a priority of its own.
void give_way()
{
#ifdef __linux__
    constexpr int niceness = 10;
    setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + niceness);
#endif
}

double search_cost(const receiver_config& config, double span_hz)
{
    return 1.0 * search_grid::rows(config, span_hz) * looks_for(config, 1) *
           search_grid::transform_size(config);
}

} // namespace gr::gnss_integrity::dsp
