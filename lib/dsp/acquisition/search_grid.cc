#include "dsp/acquisition/search_grid.h"

#include "dsp/math/complex_kernels.h"
#include "dsp/math/rotate.h"
#include "dsp/math/statistics.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace gr::gnss_integrity::dsp {

namespace {

constexpr int rows_per_epoch_cycle = 2; // 500 Hz apart for a 1 ms epoch
constexpr std::size_t kept_candidates = 5;
constexpr double noise_candidates_per_prn = 2;
constexpr double same_peak_chips = 1.2;
// A cell this many times above the envelope of a peak's Doppler sidelobes is a signal of its own.
// Chosen; checked by tests/cpp/search_test.cc.
constexpr double sidelobe_margin = 2;
// A row may hold a satellite and a counterfeit of it, which are no part of its noise.
constexpr int peaks_in_a_row = 2;
constexpr double peak_reach_chips = 2;

int wrap(int64_t value, int period)
{
    return static_cast<int>((value % period + period) % period);
}

} // namespace

volk::vector<float> resampled_replica(const std::vector<int8_t>& replica, int period, double delay)
{
    const int elements = static_cast<int>(replica.size());
    const double step = static_cast<double>(elements) / period;
    const double points_per_element = 1 / step;
    const auto level = [&](int element) {
        return element < 0 ? replica.back() : replica[element < elements ? element : 0];
    };
    volk::vector<float> points(period);
    for (int point = 0; point < period; ++point) {
        // A point spans at most half an element, so it holds at most one edge.
        const double from = (point - delay) * step;
        const int element = static_cast<int>(from + 1) - 1;
        const double before_edge = std::min((element + 1 - from) * points_per_element, 1.0);
        points[point] = before_edge * level(element) + (1 - before_edge) * level(element + 1);
    }
    return points;
}

int search_grid::rows(const receiver_config& config, double span_hz)
{
    return 2 * static_cast<int>(std::ceil(span_hz * config.epoch_s * rows_per_epoch_cycle)) + 1;
}

int search_grid::transform_size(const receiver_config& config)
{
    return snapshot_period(config) * (config.epochs_per_symbol == 1 ? 2 : 1);
}

search_grid::search_grid(const receiver_config& config, const snapshot& points, int looks)
    : d_config(config), d_period(snapshot_period(config)), d_size(transform_size(config)),
      d_rows_per_bin(rows_per_epoch_cycle * d_period / d_size),
      d_epochs(std::clamp((points.size() + 1 - d_size) / d_period + 1,
                          0,
                          (looks + config.antenna_count - 1) / config.antenna_count))
{
    fft forward(d_size, fft::forward);
    for (int row = 0; row < d_rows_per_bin; ++row) {
        for (int epoch = 0; epoch < d_epochs; ++epoch) {
            for (const auto& antenna : points.antennas) {
                const int count = std::clamp(points.size() - epoch * d_period, 0, d_size);
                std::fill(forward.input.begin() + count, forward.input.end(), 0);
                rotate(forward.input.data(),
                       antenna.data() + epoch * d_period,
                       count,
                       0,
                       -static_cast<double>(row) / (d_rows_per_bin * d_size));
                forward.execute();
                d_spectra.push_back(forward.output);
            }
        }
    }
}

volk::vector<cfloat> search_grid::code_spectrum(int prn) const
{
    fft forward(d_size, fft::forward);
    const auto replica = resampled_replica(d_config.replica(prn), d_period, 0);
    std::transform(replica.begin(), replica.end(), forward.input.begin(), [&](float value) {
        return value / static_cast<float>(d_size);
    });
    forward.execute();
    volk::vector<cfloat> code(forward.output);
    code.insert(code.end(), forward.output.begin(), forward.output.end());
    return code;
}

void search_grid::sum_row(int row,
                          int first_epoch,
                          int end_epoch,
                          const volk::vector<cfloat>& code,
                          fft& inverse,
                          float* power) const
{
    const int within_bin = wrap(row, d_rows_per_bin);
    const int shift = wrap(-(row - within_bin) / d_rows_per_bin, d_size);
    const double doppler_hz = row / (rows_per_epoch_cycle * d_config.epoch_s);
    auto spectrum =
        d_spectra.begin() + (within_bin * d_epochs + first_epoch) * d_config.antenna_count;
    std::fill_n(power, d_period, 0.0F);
    // An aligned copy, since loads that straddle cache lines cost every look more than this.
    const volk::vector<cfloat> shifted(code.begin() + shift, code.begin() + shift + d_size);
    for (int epoch = first_epoch; epoch < end_epoch; ++epoch) {
        // Code Doppler brings each epoch's peak a little earlier.
        const int early = wrap(
            std::lround(epoch * d_period * (code_rate_ratio(d_config, doppler_hz) - 1)), d_period);
        for (int antenna = 0; antenna < d_config.antenna_count; ++antenna, ++spectrum) {
            kernels::multiply_conjugate(
                spectrum->data(), shifted.data(), d_size, inverse.input.data());
            inverse.execute();
            kernels::add_power(inverse.output.data(), d_period - early, power + early);
            kernels::add_power(inverse.output.data() + d_period - early, early, power);
        }
    }
}

bool search_grid::belongs_to(const candidate& cell, const candidate& stronger) const
{
    const double apart_points = std::remainder(cell.start_point - stronger.start_point, d_period);
    if (std::abs(apart_points) > same_peak_chips * d_period / d_config.code_chips) {
        return false;
    }
    // The stronger one's true Doppler may be half a row nearer.
    const double cycles = std::abs(cell.doppler_hz - stronger.doppler_hz) * d_config.epoch_s -
                          0.5 / rows_per_epoch_cycle;
    return cycles < 1 || (cell.strength - 1) * std::pow(two_pi / 2 * cycles, 2) <
                             sidelobe_margin * (stronger.strength - 1);
}

double search_grid::steady_noise(const candidate& cell) const
{
    if (d_epochs < 2) {
        return 0;
    }
    const int row = std::lround(cell.doppler_hz * rows_per_epoch_cycle * d_config.epoch_s);
    const auto code = code_spectrum(cell.prn);
    fft inverse(d_size, fft::inverse);
    volk::vector<float> early(d_period);
    volk::vector<float> late(d_period);
    const int half = d_epochs / 2;
    sum_row(row, 0, half, code, inverse, early.data());
    sum_row(row, half, d_epochs, code, inverse, late.data());

    volk::vector<float> both(d_period);
    std::transform(early.begin(), early.end(), late.begin(), both.begin(), std::plus<>());
    const int reach = std::ceil(peak_reach_chips * d_period / d_config.code_chips);
    int count = d_period;
    for (int removed = 0; removed < peaks_in_a_row; ++removed) {
        const int highest = std::max_element(both.begin(), both.end()) - both.begin();
        for (int offset = -reach; offset <= reach; ++offset) {
            const int point = wrap(highest + offset, d_period);
            count -= static_cast<int>(both[point] > 0);
            both[point] = early[point] = late[point] = 0;
        }
    }
    // Over the delays, the covariance of the two halves' powers is the steady power squared.
    const auto moment = [&](const volk::vector<float>& a, const volk::vector<float>& b) {
        const auto mean = [&](const volk::vector<float>& values) {
            return std::accumulate(values.begin(), values.end(), 0.0) / count;
        };
        const auto product = [](double x, double y) { return x * y; };
        return std::inner_product(a.begin(), a.end(), b.begin(), 0.0, std::plus<>(), product) /
                   count -
               mean(a) * mean(b);
    };
    // Only what exceeds three standard errors counts. Neighbouring points share their noise.
    const double error =
        std::sqrt(std::abs(moment(early, early) * moment(late, late)) / (count / 2.0));
    const double covariance = std::max(moment(early, late) - 3 * error, 0.0);
    return std::sqrt(covariance / (half * (d_epochs - half))) / d_config.antenna_count;
}

std::vector<candidate> search_grid::candidates(const search_request& request,
                                               const std::atomic<bool>* cancelled) const
{
    if (d_epochs == 0) {
        return {};
    }
    const auto code = code_spectrum(request.prn);
    const int epochs = std::clamp<int>(std::lround(request.effort_share * d_epochs), 1, d_epochs);
    const int looks = epochs * d_config.antenna_count;
    const int row_count = rows(d_config, request.span_hz);
    const double row_hz = 1 / (rows_per_epoch_cycle * d_config.epoch_s);
    const int first_row = static_cast<int>(std::lround(request.centre_hz / row_hz)) - row_count / 2;
    const double threshold =
        gamma_quantile(looks, noise_candidates_per_prn / (1.0 * row_count * d_period)) / looks;

    fft inverse(d_size, fft::inverse);
    volk::vector<float> power(d_period);
    std::vector<candidate> cells;
    for (int row = first_row; row < first_row + row_count; ++row) {
        if (cancelled != nullptr && *cancelled) {
            return {};
        }
        sum_row(row, 0, epochs, code, inverse, power.data());
        // Each row is its own reference: a tone lifts a whole row, a satellite one cell.
        const auto [total, highest] = kernels::sum_and_maximum(power.data(), d_period);
        const double mean = total / d_period;
        const auto level = static_cast<float>(threshold * mean);
        for (int point = 0; highest > level && point < d_period; ++point) {
            if (power[point] > level) {
                cells.push_back(
                    {request.prn, row * row_hz, 1.0 * point, mean / looks, power[point] / mean});
            }
        }
    }

    std::stable_sort(cells.begin(), cells.end(), [](const candidate& a, const candidate& b) {
        return a.strength > b.strength;
    });
    std::vector<candidate> kept;
    for (auto cell = cells.begin(); cell != cells.end() && kept.size() < kept_candidates; ++cell) {
        if (std::none_of(kept.begin(), kept.end(), [&](const candidate& other) {
                return belongs_to(*cell, other);
            })) {
            kept.push_back(*cell);
        }
    }
    return kept;
}

} // namespace gr::gnss_integrity::dsp
