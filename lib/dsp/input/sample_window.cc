#include "dsp/input/sample_window.h"

#include <algorithm>
#include <cstring>

namespace gr::gnss_integrity::dsp {

namespace {

template <int Columns>
void interleave(const slice& samples, cfloat* output)
{
    // Spare columns repeat the last antenna; nothing reads their taps.
    const cfloat* streams[Columns];
    for (std::size_t column = 0; column < Columns; ++column) {
        streams[column] = samples.antennas[std::min(column, samples.antennas.size() - 1)].data();
    }
    const int count = samples.count;
    for (int sample = 0; sample < count; ++sample) {
        for (int column = 0; column < Columns; ++column) {
            // As one word: the compiler would move the two parts of a sample one by one.
            std::memcpy(
                &output[sample * Columns + column], &streams[column][sample], sizeof(cfloat));
        }
    }
}

} // namespace

sample_window::sample_window(const receiver_config& config, int history_samples)
    : d_columns(interleaved_columns(config.antenna_count)), d_history(history_samples),
      d_capacity(4 * history_samples + frame_layout(config).slice_samples), d_count(d_history),
      d_first_sample(-d_history), d_samples((d_capacity + correlator::overrun_samples) * d_columns)
{
}

void sample_window::append(const slice& samples)
{
    if (d_count + samples.count > d_capacity) {
        const int dropped = d_count - d_history;
        std::copy_n(
            d_samples.begin() + dropped * d_columns, d_history * d_columns, d_samples.begin());
        d_first_sample += dropped;
        d_count = d_history;
    }
    cfloat* const output = d_samples.data() + d_count * d_columns;
    switch (d_columns) {
    case 1:
        std::copy_n(samples.antennas[0].data(), samples.count, output);
        break;
    case 2:
        interleave<2>(samples, output);
        break;
    case 4:
        interleave<4>(samples, output);
        break;
    default:
        interleave<max_antennas>(samples, output);
    }
    d_count += samples.count;
}

} // namespace gr::gnss_integrity::dsp
