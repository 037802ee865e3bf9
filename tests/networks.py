"""Small ONNX models."""

from pathlib import Path

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper


def network(path, shape, seed=0):
    """A model that averages over time, with a second output that is not the embedding."""
    width = 96 if len(shape) > 2 else 1
    weights = numpy_helper.from_array(
        np.random.default_rng(seed).normal(size=(width, 8)).astype("f4"), "w"
    )
    nodes = [
        helper.make_node("Abs", ["x"], ["size"]),
        helper.make_node("ReduceMean", ["size"], ["tags"], axes=[1], keepdims=int(width == 1)),
        helper.make_node("MatMul", ["tags", "w"], ["embeddings"]),
    ]
    outputs = [
        helper.make_tensor_value_info(name, TensorProto.FLOAT, [shape[0], n])
        for name, n in (("tags", width), ("embeddings", 8))
    ]
    graph = helper.make_graph(
        nodes,
        "mean",
        [helper.make_tensor_value_info("x", TensorProto.FLOAT, shape)],
        outputs,
        [weights],
    )
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8), path
    )
    return path


def spectrogram_network(path, seed=0):
    """Shaped like EfficientAT: wide logits, then 4 features, with the weights in a further file."""
    chance = np.random.default_rng(seed)
    weights = [
        numpy_helper.from_array(chance.normal(size=size).astype("f4"), name)
        for name, size in (("w", (128, 4)), ("v", (4, 9)))
    ]
    nodes = [
        helper.make_node("ReduceMean", ["spec"], ["bands"], axes=[1, 3], keepdims=0),
        helper.make_node("MatMul", ["bands", "w"], ["features"]),
        helper.make_node("MatMul", ["features", "v"], ["logits"]),
    ]
    shapes = {"spec": ["n", 1, 128, "frames"], "logits": ["n", 9], "features": ["n", 4]}
    ends = [helper.make_tensor_value_info(k, TensorProto.FLOAT, v) for k, v in shapes.items()]
    graph = helper.make_graph(nodes, "mean", ends[:1], ends[1:], weights)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    location = f"{Path(path).name}.data"
    onnx.save(model, path, save_as_external_data=True, location=location, size_threshold=0)
    return path


def tagging_network(path, heard, frames="frames"):
    """Shaped like an AudioSet tagger, which always gives the classes in ``heard`` those logits."""
    bias = np.full(527, -9, "f4")
    bias[[*heard]] = [*heard.values()]
    weights = [
        numpy_helper.from_array(np.zeros((128, 527), "f4"), "w"),
        numpy_helper.from_array(bias, "b"),
    ]
    nodes = [
        helper.make_node("ReduceMean", ["spec"], ["bands"], axes=[1, 3], keepdims=0),
        helper.make_node("Gemm", ["bands", "w", "b"], ["logits"]),
    ]
    shapes = {"spec": ["n", 1, 128, frames], "bands": ["n", 128], "logits": ["n", 527]}
    ends = [helper.make_tensor_value_info(k, TensorProto.FLOAT, v) for k, v in shapes.items()]
    graph = helper.make_graph(nodes, "mean", ends[:1], ends[1:], weights)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    onnx.save(model, path)
    return path


def shaped_network(path, shape, output="embedding"):
    """Along the axis of 16 it gives the mean of a patch plus 0 to 15. It has 5 logits too."""
    steps = np.arange(16, dtype="f4").reshape([size if size == 16 else 1 for size in shape])
    constants = {
        "offsets": np.broadcast_to(steps, shape).copy(),
        "to": np.array([-1] + [1] * len(shape)),
        "five": np.zeros((1, 5), "f4"),
    }
    nodes = [
        helper.make_node("ReduceMean", ["x"], ["mean"], axes=[1, 2], keepdims=1),
        helper.make_node("Flatten", ["mean"], ["flat"]),
        helper.make_node("Reshape", ["mean", "to"], ["spread"]),
        helper.make_node("Add", ["spread", "offsets"], [output]),
        helper.make_node("Add", ["flat", "five"], ["logits"]),
    ]
    shapes = {"x": ["n", 187, 96], "logits": ["n", 5], output: ["n", *shape]}
    ends = [helper.make_tensor_value_info(k, TensorProto.FLOAT, v) for k, v in shapes.items()]
    weights = [numpy_helper.from_array(value, name) for name, value in constants.items()]
    graph = helper.make_graph(nodes, "shaped", ends[:1], ends[1:], weights)
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 13)], ir_version=8)
    onnx.save(model, path)
    return path
