#include "player/picture/picture-copy.h"

#include "player/picture/hardware-converter.h"
#include "player/picture/picture-writer.h"

GstSample *picture_copy(const Picture *picture, unsigned rotation) {
    g_auto(HardwareConverter) untiler = {0};
    g_auto(Picture) readable = picture_is_tiled(picture)
                                   ? hardware_converter_untile(&untiler, picture)
                                   : picture_ref(picture);
    GstVideoInfo format = picture_part_format(picture, GST_VIDEO_FORMAT_BGRx, rotation);
    g_autoptr(GstBuffer) buffer = gst_buffer_new_allocate(NULL, format.size, NULL);
    GstVideoFrame frame;
    if (!readable.buffer || !gst_video_frame_map(&frame, &format, buffer, GST_MAP_WRITE))
        return NULL;
    g_auto(PictureWriter) writer = {0};
    Raster target = raster_of_frame(&frame);
    unsigned copies =
        picture_writer_write(&writer, &readable, rotation, &target, (Rows){0, target.height});
    gst_video_frame_unmap(&frame);
    g_autoptr(GstCaps) caps = gst_video_info_to_caps(&format);
    return copies ? gst_sample_new(buffer, caps, NULL, NULL) : NULL;
}
