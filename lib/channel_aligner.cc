#include "channel_aligner.h"

#include <gnuradio/io_signature.h>

namespace gr::gnss_integrity {

namespace {

// A correction waits for this buffer to empty. With a shorter one the bank cannot tell that a
// replay has input waiting, and wakes the Python blocks more often.
constexpr int buffered_frames = 3;
// Derived: buffers are whole pages, of at most 64 KiB.
constexpr int page_samples = 8192;

int buffer_samples(const receiver_config& config)
{
    return dsp::round_up(buffered_frames * slices_per_frame * frame_layout(config).slice_samples,
                         page_samples);
}

io_signature::sptr streams(const receiver_config& config)
{
    return io_signature::make(config.antenna_count, config.antenna_count, sizeof(gr_complex));
}

} // namespace

channel_aligner::channel_aligner(const receiver_config& config)
    : gr::sync_block("channel_aligner", streams(config), streams(config)),
      lines(std::make_shared<dsp::delay_lines>(config.antenna_count, buffer_samples(config)))
{
    set_tag_propagation_policy(TPP_ONE_TO_ONE);
    for (int port = 0; port < config.antenna_count; ++port) {
        set_min_output_buffer(port, lines->lead_samples());
    }
}

int channel_aligner::work(int noutput_items,
                          gr_vector_const_void_star& input_items,
                          gr_vector_void_star& output_items)
{
    lines->process(input_items, output_items, noutput_items);
    return noutput_items;
}

} // namespace gr::gnss_integrity
