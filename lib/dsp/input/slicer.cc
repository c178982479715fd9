#include "dsp/input/slicer.h"

#include "dsp/math/vector_kernels.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::gnss_integrity::dsp {

namespace {

constexpr int copied_samples = 256;
constexpr int fetched_ahead_samples = 512;
constexpr int line_samples = 8;
constexpr int dc_memory_slices = 32;
// Far above any real sample, and low enough that sums of squares stay finite.
constexpr float largest_energy = 1e30F;
constexpr float least_varying_share = 1e-4F;

/*! Whether a stretch of zeros begins or ends here. Its slice would understate the noise. */
bool borders_on_zeros(const slice& samples)
{
    constexpr int shortest_run = 256;
    // With too little gain most samples are zero. Noise misses this many once in 10^13 slices.
    constexpr int64_t fewest_missing = 30;
    const auto is_zero = [&](int sample) {
        return std::all_of(samples.antennas.begin(), samples.antennas.end(), [&](const auto& row) {
            return row[sample] == cfloat();
        });
    };
    int first = 0;
    int end = samples.count;
    while (first < end && is_zero(first)) {
        ++first;
    }
    while (first < end && is_zero(end - 1)) {
        --end;
    }
    const int64_t run = std::max(first, samples.count - end);
    if (run < shortest_run) {
        return false;
    }
    int64_t nonzero = 0;
    for (int sample = first; sample < end; ++sample) {
        nonzero += is_zero(sample) ? 0 : 1;
    }
    return run * nonzero >= fewest_missing * (end - first);
}

} // namespace

void slice::blank()
{
    blanked = true;
    for (auto& antenna : antennas) {
        std::fill(antenna.begin(), antenna.end(), 0);
    }
}

slicer::slicer(const receiver_config& config)
    : d_slice_samples(frame_layout(config).slice_samples),
      d_clip_level(config.full_scale > 0 ? 0.99 * config.full_scale
                                         : std::numeric_limits<float>::infinity())
{
    d_slice.antennas.assign(config.antenna_count, volk::vector<cfloat>(d_slice_samples));
}

int slicer::fill(const std::vector<const void*>& streams, int offset, int count)
{
    const int taken = std::min(count, d_slice_samples - d_slice.count);
    // The streams come from main memory. In turns and fetched ahead, they arrive twice as fast.
    for (int done = 0; !d_skimming && done < taken; done += copied_samples) {
        const int piece = std::min(copied_samples, taken - done);
        const int fetched = std::min(done + fetched_ahead_samples + piece, count);
        for (std::size_t antenna = 0; antenna < d_slice.antennas.size(); ++antenna) {
            const cfloat* const input = static_cast<const cfloat*>(streams[antenna]) + offset;
            for (int next = done + fetched_ahead_samples; next < fetched; next += line_samples) {
                __builtin_prefetch(input + next, 0, 2);
            }
            std::copy_n(input + done, piece, &d_slice.antennas[antenna][d_slice.count + done]);
        }
    }
    if (d_skimming && d_slice.count < d_head.samples) {
        std::copy_n(static_cast<const cfloat*>(streams[d_head.antenna]) + offset,
                    std::min(taken, d_head.samples - d_slice.count),
                    &d_slice.antennas[d_head.antenna][d_slice.count]);
    }
    d_slice.count += taken;
    return taken;
}

void slicer::interrupt(uint32_t flag, double lost_samples)
{
    d_slice.flags |= flag;
    d_slice.lost_samples += lost_samples;
}

const slice& slicer::finish()
{
    if (d_skimming) {
        return d_slice;
    }
    const auto count = static_cast<float>(d_slice.count);
    if (borders_on_zeros(d_slice)) {
        d_slice.flags |= frame_unusable;
    }
    bool any_signal = false;
    for (std::size_t antenna = 0; antenna < d_slice.antennas.size(); ++antenna) {
        cfloat* const samples = d_slice.antennas[antenna].data();
        cfloat& dc = d_slice.dc[antenna];
        auto sums = kernels::remove_dc_and_measure(samples, d_slice.count, dc, d_clip_level);
        const float clipped = sums.clipped;
        // Noise far below a DC level is lost in rounding until that level is taken out.
        cfloat hiding_dc;
        if (std::norm(sums.sum) >= (1 - least_varying_share) * count * sums.energy) {
            hiding_dc = sums.sum / count;
            sums = kernels::remove_dc_and_measure(samples, d_slice.count, hiding_dc, d_clip_level);
        }
        const cfloat mean = sums.sum / count;
        const float energy = sums.energy - count * std::norm(mean);
        // Not finite, or constant: either way the antenna heard nothing.
        if (!(sums.energy < largest_energy && energy > least_varying_share * sums.energy)) {
            std::fill_n(samples, d_slice.count, 0);
            d_slice.energy[antenna] = d_slice.clipped[antenna] = 0;
            // The first slice alone sets the noise level that tracking starts from.
            if (d_slice.first_sample == 0 && !(sums.energy < largest_energy)) {
                d_slice.flags |= frame_unusable;
            }
            continue;
        }
        any_signal = true;
        d_slice.energy[antenna] = energy;
        d_slice.clipped[antenna] = clipped;
        dc += hiding_dc;
        int& averaged = d_dc_slices[antenna];
        // A mean far outside the noise is a new DC level: start again from it.
        if (averaged == 0 || std::norm(sums.sum) > 100 * energy) {
            kernels::remove_dc_and_measure(samples, d_slice.count, mean, d_clip_level);
            averaged = 0;
        }
        averaged = std::min(averaged + 1, dc_memory_slices);
        dc += mean / static_cast<float>(averaged);
    }
    if (!any_signal && d_slice.count > 1) {
        d_slice.flags |= frame_unusable;
    }
    return d_slice;
}

void slicer::advance()
{
    d_slice.first_sample += d_slice.count;
    d_slice.count = 0;
    d_slice.flags = 0;
    d_slice.lost_samples = 0;
    d_skimming = false;
}

} // namespace gr::gnss_integrity::dsp
