#include "dsp/mitigation/band_filter.h"

#include "dsp/math/complex_kernels.h"
#include "dsp/mitigation/mitigation_kernels.h"

#include <algorithm>

namespace gr::gnss_integrity::dsp {

namespace {

// About 0.1 ms, in which an array that turns once a second moves a null by -65 dB.
constexpr int frames_per_weight = 6;
// Weights that hardly differ between neighbouring bins need little overlap.
constexpr int overlaps_per_frame = 4;

} // namespace

band_filter::band_filter(int bands)
    : d_bands(bands), d_frames(bands * bins_per_band, bands * bins_per_band / overlaps_per_frame)
{
}

void band_filter::measure(const std::vector<const cfloat*>& antennas,
                          int frames,
                          cdouble* covariance)
{
    const int count = static_cast<int>(antennas.size());
    const int size = d_frames.size();
    const double scale = 1.0 / (1.0 * frames * bins_per_band * d_frames.hop());
    // In double precision, since the noise may lie 70 dB under a jammer.
    const int length = frames * bins_per_band;
    d_bins.resize(static_cast<std::size_t>(d_bands) * count * length);
    for (int row = 0; row < count; ++row) {
        for (int frame = 0; frame < frames; ++frame) {
            const cfloat* const spectrum = d_frames.analyse(antennas[row] + frame * size);
            for (int band = 0; band < d_bands; ++band) {
                std::copy_n(spectrum + band * bins_per_band,
                            bins_per_band,
                            &d_bins[(band * count + row) * length + frame * bins_per_band]);
            }
        }
    }
    for (int band = 0; band < d_bands; ++band) {
        const cdouble* const bins = &d_bins[band * count * length];
        cdouble* const matrix = covariance + band * count * count;
        for (int row = 0; row < count; ++row) {
            for (int column = 0; column <= row; ++column) {
                const cdouble mean = scale * kernels::precise_conjugate_dot(bins + row * length,
                                                                            bins + column * length,
                                                                            length);
                matrix[column * count + row] = std::conj(mean);
                matrix[row * count + column] = mean;
            }
        }
    }
}

void band_filter::spread_over_bins(const band_weights& weights, int rows, int sample)
{
    const double place = std::clamp(
        (sample - weights.first_sample) / weights.spacing_samples, 0.0, weights.times - 1.0);
    const int earlier = static_cast<int>(place);
    const int later = std::min(earlier + 1, weights.times - 1);
    const auto share = static_cast<float>(place - earlier);
    const int values = rows * d_bands;
    for (int index = 0; index < values; ++index) {
        const cfloat from = weights.values[earlier * values + index];
        const cfloat to = weights.values[later * values + index];
        std::fill_n(
            &d_bin_weights[index * bins_per_band], bins_per_band, from + share * (to - from));
    }
}

void band_filter::combine(const std::vector<const cfloat*>& antennas,
                          int count,
                          const band_weights& weights,
                          cfloat* output)
{
    const int inputs = static_cast<int>(antennas.size());
    const int size = d_frames.size();
    const int hop = d_frames.hop();
    const int overlap = d_frames.overlap();
    const auto outputs = static_cast<std::size_t>(weights.outputs);
    d_bin_weights.resize(outputs * inputs * size);
    d_spectra.resize((outputs - 1) * size);
    volk::vector<cfloat> tails(outputs * overlap);
    volk::vector<cfloat> partial(hop);
    // The first output is summed in place, which spares the usual single one a copy.
    const auto sum_of = [&](int port) {
        return port == 0 ? d_frames.spectrum() : &d_spectra[(port - 1) * size];
    };
    for (int frame = 0, start = -overlap; start < count; ++frame, start += hop) {
        if (frame % frames_per_weight == 0) {
            const int middle = start + (frames_per_weight * hop + overlap) / 2;
            spread_over_bins(weights, weights.outputs * inputs, middle);
        }
        for (int port = 0; port < weights.outputs; ++port) {
            std::fill_n(sum_of(port), size, 0);
        }
        for (int antenna = 0; antenna < inputs; ++antenna) {
            const cfloat* const spectrum = d_frames.analyse(antennas[antenna] + start);
            for (int port = 0; port < weights.outputs; ++port) {
                kernels::add_product(
                    spectrum, &d_bin_weights[(port * inputs + antenna) * size], size, sum_of(port));
            }
        }
        for (int port = 0; port < weights.outputs; ++port) {
            if (port > 0) {
                std::copy_n(sum_of(port), size, d_frames.spectrum());
            }
            cfloat* const row = output + static_cast<std::ptrdiff_t>(port) * count;
            const int from = std::max(start, 0);
            const int to = std::min(start + hop, count);
            const bool whole = to - from == hop;
            d_frames.synthesise(&tails[port * overlap], whole ? row + start : partial.data());
            if (!whole) {
                std::copy_n(&partial[from - start], to - from, row + from);
            }
        }
    }
}

} // namespace gr::gnss_integrity::dsp
