#include "dsp/synthesis/synthesis.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/synthesis/synthesis_rays.cc"
#include <hwy/foreach_target.h> // must precede highway.h

#include <hwy/highway.h>

// The loops are plain: the compiler vectorises them once for each of Highway's targets.
HWY_BEFORE_NAMESPACE();
namespace gr::gnss_integrity::dsp::HWY_NAMESPACE {
namespace {

struct alignas(64) planar_tile {
    float re[tile_samples];
    float im[tile_samples];
};

int sign_of_period(const ray& source, int64_t period)
{
    const int64_t index = period % source.sign_count;
    return source.signs[index < 0 ? index + source.sign_count : index];
}

// Add one code period to wave[begin, end). Sample n lies at position + n * (1 + stretch)
// in the table, so a run of samples reads two neighbouring phases contiguously.
void add_period(const ray& source,
                int64_t period,
                double position,
                double stretch,
                int begin,
                int end,
                float* HWY_RESTRICT wave)
{
    const period_table& table = source.table;
    const float* values = table.values;
    float scale = sign_of_period(source, period);
    if (table.variants == 2) {
        values += int64_t{std::abs(scale) > 1} * (table.phases + 1) * table.length;
        scale = std::copysign(1.0F, scale);
    } else if (table.variants == 4) {
        const int variant = 2 * (sign_of_period(source, period - 1) < 0) + (scale < 0);
        values += int64_t{variant} * (table.phases + 1) * table.length;
        scale = 1;
    }

    // Code Doppler may carry a run a quarter of the way from one phase to the next.
    const double slide = stretch * table.phases;
    const int run = std::clamp(0.25 / (std::abs(slide) + 1e-9), 1.0, 1.0 * tile_samples);
    for (int start = begin; start < end; start += run) {
        const int stop = std::min(start + run, end);
        const double middle = 0.5 * (start + stop - 1);
        const double offset = position + middle * stretch;
        const int shift = std::floor(offset);
        const double fraction = (offset - shift) * table.phases;
        const int phase = std::min<int>(fraction, table.phases - 1);

        const float* HWY_RESTRICT early = values + int64_t{phase} * table.length;
        const float* HWY_RESTRICT late = early + table.length;
        const float blend_at_zero = fraction - phase - middle * slide;
        const float blend_step = slide;
        const int last = std::min(stop, table.length - shift);
        for (int n = std::max(start, -shift); n < last; ++n) {
            const float blend = blend_at_zero + blend_step * n;
            wave[n] += scale * (early[n + shift] + blend * (late[n + shift] - early[n + shift]));
        }
    }
}

void render_code(const ray& source, int tile, int begin, int end, float* wave)
{
    const period_table& table = source.table;
    const double start = source.periods[tile];
    const double stop = source.periods[tile + 1];
    const double stretch = (stop - start) * table.period_samples / tile_samples - 1;
    const int64_t first = std::ceil(start - (table.length - table.lead) / table.period_samples);
    const int64_t last = std::floor(stop + table.lead / table.period_samples);

    std::fill_n(wave, tile_samples, 0.0F);
    for (int64_t period = first; period <= last; ++period) {
        const double position = (start - period) * table.period_samples + table.lead;
        add_period(source, period, position, stretch, begin, end, wave);
    }
}

// The carrier is the product of a fine phasor, within a group, and a coarse one between them.
void modulate(const ray& source, int tile, const float* HWY_RESTRICT wave, planar_tile& out)
{
    constexpr int group = 32;
    const double start = source.cycles[tile];
    const cdouble step = std::polar(1.0, two_pi * (source.cycles[tile + 1] - start) / tile_samples);

    alignas(64) float fine_re[group];
    alignas(64) float fine_im[group];
    cdouble group_step = 1;
    for (int n = 0; n < group; ++n) {
        fine_re[n] = group_step.real();
        fine_im[n] = group_step.imag();
        group_step *= step;
    }

    cdouble coarse = std::polar(1.0, two_pi * (start - std::floor(start)));
    for (int base = 0; base < tile_samples; base += group) {
        const float re = coarse.real();
        const float im = coarse.imag();
        for (int n = 0; n < group; ++n) {
            out.re[base + n] = wave[base + n] * (re * fine_re[n] - im * fine_im[n]);
            out.im[base + n] = wave[base + n] * (re * fine_im[n] + im * fine_re[n]);
        }
        coarse *= group_step;
    }
}

void add_weighted(const planar_tile& HWY_RESTRICT in, cfloat weight, planar_tile& HWY_RESTRICT sum)
{
    const float re = weight.real();
    const float im = weight.imag();
    for (int n = 0; n < tile_samples; ++n) {
        sum.re[n] += re * in.re[n] - im * in.im[n];
        sum.im[n] += re * in.im[n] + im * in.re[n];
    }
}

void add_interleaved(const planar_tile& in, float* HWY_RESTRICT pairs)
{
    for (int n = 0; n < tile_samples; ++n) {
        pairs[2 * n] += in.re[n];
        pairs[2 * n + 1] += in.im[n];
    }
}

// Leaves zeros behind.
void take_interleaved(float* HWY_RESTRICT pairs, planar_tile& out)
{
    for (int n = 0; n < tile_samples; ++n) {
        out.re[n] = pairs[2 * n];
        out.im[n] = pairs[2 * n + 1];
    }
    std::fill_n(pairs, 2 * tile_samples, 0.0F);
}

} // namespace

void mix_on_target(const cfloat* matrix, int antennas, int tiles, cfloat* samples)
{
    planar_tile inputs[max_antennas];
    for (int64_t tile = 0; tile < tiles; ++tile) {
        const auto pairs = [&](int64_t antenna) {
            return reinterpret_cast<float*>(samples + (antenna * tiles + tile) * tile_samples);
        };
        for (int antenna = 0; antenna < antennas; ++antenna) {
            take_interleaved(pairs(antenna), inputs[antenna]);
        }
        for (int antenna = 0; antenna < antennas; ++antenna) {
            planar_tile sum{};
            for (int from = 0; from < antennas; ++from) {
                add_weighted(inputs[from], matrix[antenna * antennas + from], sum);
            }
            add_interleaved(sum, pairs(antenna));
        }
    }
}

void add_rays_on_target(const std::vector<ray>& rays, int antennas, int tiles, cfloat* samples)
{
    alignas(64) float wave[tile_samples];
    planar_tile arrival;
    planar_tile sums[max_antennas];

    for (int tile = 0; tile < tiles; ++tile) {
        const int64_t origin = int64_t{tile} * tile_samples;
        std::fill_n(sums, antennas, planar_tile{});
        for (const ray& source : rays) {
            const int begin = std::clamp<int64_t>(source.first_sample - origin, 0, tile_samples);
            const int end = std::clamp<int64_t>(source.end_sample - origin, 0, tile_samples);
            if (begin >= end) {
                continue;
            }
            render_code(source, tile, begin, end, wave);
            modulate(source, tile, wave, arrival);
            for (int antenna = 0; antenna < antennas; ++antenna) {
                add_weighted(arrival, source.weights[tile * antennas + antenna], sums[antenna]);
            }
        }
        for (int antenna = 0; antenna < antennas; ++antenna) {
            cfloat* out = samples + int64_t{antenna} * tiles * tile_samples + origin;
            add_interleaved(sums[antenna], reinterpret_cast<float*>(out));
        }
    }
}

} // namespace gr::gnss_integrity::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::gnss_integrity::dsp {

HWY_EXPORT(add_rays_on_target);
HWY_EXPORT(mix_on_target);

void mix(const cfloat* matrix, int antennas, int tiles, cfloat* samples)
{
    HWY_DYNAMIC_DISPATCH(mix_on_target)(matrix, antennas, tiles, samples);
}

void add_rays(const std::vector<ray>& rays, int antennas, int tiles, cfloat* samples)
{
    HWY_DYNAMIC_DISPATCH(add_rays_on_target)(rays, antennas, tiles, samples);
}

} // namespace gr::gnss_integrity::dsp
#endif
